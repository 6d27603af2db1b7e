# A process that ran the older `f` neither contradicts nor covers what today's `f` rules out. Its other hits count.
config 'world = "closed"' 'criteria = ["dc", "mcdc"]'
printf 'int f(void);\nint main(int n, char **v) { if (f() && n) return 0;\nif (n) return 0; return 1; }\n' >a.c
echo 'int f(void) { return 1; }' >b.c; lclean cc gcc a.c b.c -o a; ./a
echo 'int f(void) { return 0; }' >b.c; lclean cc gcc a.c b.c -o a; ./a
lclean cover --format json >report.json 2>log
grep 'older build are left out; test again' log
labels 'not R["contradictions"] and at("a.c", 2)[0]["status"] == "infeasible" and at("a.c", 3)[0]["covered"]' <report.json
labels 'not any(x["covered"] for x in L if x["status"] == "infeasible")' <report.json

# The same if the older file is gone.
lclean clean; echo 'int f(void) { return 1; }' >c.c; lclean cc gcc a.c c.c -o a; ./a
rm c.c; lclean cc gcc a.c b.c -o a; ./a
lclean cover --format json | labels 'not R["contradictions"] and at("a.c", 2)[0]["status"] == "infeasible"'
