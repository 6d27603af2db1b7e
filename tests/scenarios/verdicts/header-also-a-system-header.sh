# One unit sees m.h through -I and one through -isystem. The second passes 500.
mkdir inc; echo 'static inline int clamp(int x) { if (x > 100) return 100; return x; }' >inc/m.h
printf '#include <m.h>\nint lib(void) { return clamp(5); }\n' >lib.c
printf '#include <m.h>\nint lib(void);\nint main(void) { return lib() + clamp(500); }\n' >app.c
config 'world = "closed"'; lclean record -- sh -c 'gcc -Iinc -c lib.c && gcc -isystem inc -c app.c'
live inc/m.h 1
sed -i 's/500/50/' app.c
dead inc/m.h 1
