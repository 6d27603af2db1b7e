# Each cause gets its kind, and each kind is a gate of its own.
cat >a.c <<'C'
#include <assert.h>
#define LEVEL 0
#define CLAMP(v) ((v) < 0 ? 0 : (v))
int own(unsigned n) { n &= 3; if (n > 3) return 1; return 0; }
static int guarded(int n) { if (n < 0) return -1; return n * n + n; }
int caller(unsigned char c) { return guarded(c) + guarded(c + 1); }
int setting(int n) { int level = LEVEL; if (level > 2) return n; return 0; }
int clamped(unsigned char c) { return CLAMP(c); }
int checked(int n) { assert(n > 0); if (n == 0) return 1; return 0; }
int fails(unsigned n) { n &= 1; assert(n > 1); return 0; }
C
lclean check --format json a.c | labels '[(f["kind"], f["line"]) for f in R["findings"]] == [
  ("dead-code", 10), ("dead-code", 4), ("defensive", 5), ("configuration", 7), ("macro", 8), ("assertion", 9)]'
for gate in dead-code:4 defensive:5 configuration:7 macro:8 assertion:9; do
  refute lclean check --deny "${gate%:*}" a.c >out
  grep -A1 '^error' out | grep "a.c:${gate#*:}:"
  [[ $gate == dead-code:4 || $(grep -c '^error' out) == 1 ]]
done
lclean check a.c | grep 'because `LEVEL` is 0'
lclean check --show macro a.c | grep -- '--> a.c:8'
