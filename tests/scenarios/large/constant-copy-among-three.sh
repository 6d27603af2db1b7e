# Two copies have no label, but one of them has the code, and always takes the branch.
printf 'static int f(unsigned x) {\n#ifdef COND\n  if (COND) return 1;\n#endif\n  return 0; }\n' >h.h
unit() { printf '%s\n#include "h.h"\nint %s(unsigned x) { return f(x); }\n' "$2" "$1" >"$1.c"; }
unit a ''; unit b '#define COND 1'; unit c '#define COND x < 0'; config
record gcc -c a.c b.c c.c; live h.h 3
record gcc -c a.c c.c; dead h.h 3
