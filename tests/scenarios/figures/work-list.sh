# The list has the frontier, largest first: one entry for twins, and one line for a function that never ran.
cat >a.c <<'C'
int unused(int n) { if (n > 1) return 1; if (n < -1) return 2; return 0; }
int main(int n, char **v) {
  if (!v[0]) return 3;
  if (n > 2) {
    if (v[1][0] == 'a') return 1;
    if (v[2][0] == 'b') return 2;
  }
  return 0; }
C
config; lclean cc gcc a.c -o a; lclean cover -- ./a >out
grep 'of the feasible objectives: 4 of 24' out
grep 'unused is never entered: 8 objectives' out
[[ $(grep -E '^ +[0-9]+ \|' out | awk '{print $1}' | xargs) == '4 3' ]]
grep '(10 objectives)' out
