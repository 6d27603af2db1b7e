# `--since` judges the changed lines alone, and a change without objectives passes.
repository; printf 'int main(int n, char **v) {\n  if (n > 5) return 1;\n  return 0; }\n' >a.c; config; git add .; git commit -qm start
measure() { lclean cc gcc a.c -o a; lclean cover --since HEAD --fail-under 100 -- sh -c "$1"; }
echo '/* more */' >>a.c; measure ./a
sed -i '2a\  if (n == 2) v = 0;' a.c
refute measure ./a
measure './a; ./a x'
refute lclean cover --fail-under 100
