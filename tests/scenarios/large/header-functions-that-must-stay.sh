# Leaving out an unused function must not break the unit, or lose a use or a variant of it.
cat >h.h <<'C'
static inline struct node *none(void) { return 0; }
int b(struct node *);
struct node { int v; };
static inline void parallel(int *p) {
#pragma omp parallel for
  for (int i = 0; i < 4; i++) p[i] = 0;
}
static inline int (limit)(void) { return LIMIT; }
static inline int by_callee(void) { if (limit() > 5) return 1; return 0; }
static const int table[] = { [LIMIT] = 1 };
typedef char row[sizeof table];
static inline int by_size(void) { int size = sizeof(row); if (size > 20) return 1; return 0; }
static int impl_f(int x) { if (x > 0) return 1; return 0; }
C
printf '#include "h.h"\nint f(int);\nint main(void) { return impl_f(0) + !f(1); }\n' >a.c
printf '#include "h.h"\nint f(int) __attribute__((alias("impl_" "f")));\nint b(struct node *n) { return n ? 1 : 2; }\n' >b.c
config; record gcc -fopenmp -DLIMIT=1 -c a.c b.c
dead h.h 9; dead h.h 12; live b.c 3; live h.h 13 --world closed
record gcc -fopenmp -DLIMIT=1 -c a.c; lclean record -- gcc -fopenmp -DLIMIT=9 -c b.c
live h.h 9; live h.h 12
