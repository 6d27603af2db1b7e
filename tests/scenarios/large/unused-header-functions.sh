# A header's function that no unit uses has labels, once. Each variant of it counts, also where only a type differs.
cat >h.h <<'C'
static inline int same(unsigned char c) { if (c > 300) return 1; return 0; }
static inline int typed(T c) { if (c > 300) return 1; return 0; }
static inline int limit(void) { return LIMIT; }
static inline int indirect(void) { if (limit() > 5) return 1; return 0; }
C
printf '#if WIDE\ntypedef int T;\nenum { LIMIT = 9 };\n#else\ntypedef char T;\nenum { LIMIT = 1 };\n#endif\n' >t.h
for unit in a b c; do printf '#include "t.h"\n#include "h.h"\nint %s;\n' $unit >$unit.c; done
config; record gcc -c a.c b.c c.c
dead h.h 1; dead h.h 2; dead h.h 4
lclean check --criterion dc --format json | labels 'len(L) == 6'
lclean check --criterion dc --format json c.c | labels 'len(L) == 6'
lclean record -- gcc -DWIDE -c c.c
dead h.h 1; live h.h 2; live h.h 4
