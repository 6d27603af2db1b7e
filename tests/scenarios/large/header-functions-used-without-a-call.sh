# A unit keeps a header's function that it uses in any way, though an earlier unit has it too.
cat >h.h <<'C'
static inline int inner(int n) { return n & 1; }
static inline int outer(int n) { return inner(n); }
static inline int aliased(int n) { return n; }
static inline void cleaner(int *p) { *p = 0; }
C
echo '#include "h.h"' >a.c
cat >b.c <<'C'
#include "h.h"
int other(int) __attribute__((alias("aliased")));
int f(int n) { int held __attribute__((cleanup(cleaner))) = n;
  if (outer(n) > 1) return held;
  return 0; }
C
config; record gcc -c a.c b.c
dead b.c 4; lclean check --format json | labels 'R["complete"] and not R["skipped"]'
