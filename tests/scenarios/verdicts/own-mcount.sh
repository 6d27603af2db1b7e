# Under -pg each function calls `mcount`, which may be the project's.
cat >a.c <<'C'
static int n;
__attribute__((no_instrument_function)) void mcount(void) { n = 1; }
static void w(void) {}
int main(void) { n = 0; w(); if (n) return 1; return 0; }
C
live a.c 4 --world closed a.c -- -pg; dead a.c 4 --world closed a.c
