# Coverage of two configurations is joined. What is dead in only one of them is feasible, and must be covered.
printf 'int main(int n, char **v) { int limit = LIMIT;\n  if (n > 1 && limit) return 0;\n  return 0; }\n' >a.c; config
for limit in 0 1; do
  lclean clean; lclean cc gcc -DLIMIT=$limit a.c -o a; lclean cover --format json -o $limit.json -- ./a
done
lclean cover --format json -o both.json -- ./a x
labels 'at("a.c", 2)[0]["status"] == "infeasible"' <0.json
lclean merge --format json 0.json 1.json | labels 'at("a.c", 2) and all(x["status"] != "infeasible" and not x["covered"] for x in at("a.c", 2))'
lclean merge --format json 0.json both.json | labels 'any(x["covered"] for x in at("a.c", 2))'
refute lclean merge --fail-under 100 0.json 1.json
echo >>a.c; lclean cc gcc -DLIMIT=1 a.c -o a; lclean cover --format json -o later.json -- ./a
refute lclean merge 0.json later.json 2>log; grep 'different versions of a.c' log
