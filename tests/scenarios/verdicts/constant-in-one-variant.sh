# The -DFAST variant always takes the branch, although its condition is constant there and has no label.
cat >v.c <<'C'
#ifdef FAST
#define HAVE_FAST 1
#else
static int probe(void) { return 0; }
#define HAVE_FAST probe()
#endif
int main(void) { if (HAVE_FAST) return 1; return 0; }
C
config; lclean record -- sh -c 'gcc -c v.c -o a.o && gcc -DFAST -c v.c -o b.o'
live v.c 7
record sh -c 'gcc -c v.c -o a.o && gcc -DOTHER -c v.c -o b.o'
dead v.c 7
