# A function is excluded by its marker, and its neighbour is not. A marker that cannot be read is named.
cat >m.c <<'C'
int skipped(int n) { /* GCOVR_EXCL_FUNCTION */
  if (n) return 1;
  return 0; }
int counted(int n) {
  if (n) return 1; /* GCOVR_EXCL_BR_WITHOUT_HIT: 1/2 */
  return 0; }
C
status m.c 2 '== "excluded"' m.c; status m.c 5 '== "kept"' m.c
lclean check m.c 2>&1 | grep 'm.c:5'
