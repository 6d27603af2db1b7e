# The suite keeps the tests that add something. What the runs only suggest is "likely", and stays kept.
printf 'int main(int n, char **v) { int r = 0;\n  if (n == 2) r++;\n  if (v[1] && v[1][0] == 120) r++;\n  return 0; }\n' >a.c
config 'criteria = ["dc"]'; lclean cc gcc a.c -o a
lclean cover -- sh -c 'LCLEAN_TEST=none ./a; LCLEAN_TEST=one ./a x; LCLEAN_TEST=again ./a xx'
lclean suite >out
grep 'Keep 2 of 3 tests' out; grep -A1 'add no coverage' out | grep -E 'again|one'; grep 'likely a duplicate' out
lclean cover --format json | labels 'all(x["status"] == "kept" for x in L)'
