# Bear also records clang's -cc1 child. That entry is no unit of its own.
echo 'int main(int n, char **v) { if (n > 1) return 1; return 0; }' >a.c; config
bear -- clang-19 a.c -o a
lclean check --format json | labels 'R["complete"] and len(L) == 4'
# A real second variant is one.
lclean record -- clang-19 -Dn=m -c a.c; lclean 2>&1 | grep '2 units'
