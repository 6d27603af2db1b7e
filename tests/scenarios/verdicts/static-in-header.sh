# In the open world, outside code that includes log.h can set `verbose`.
printf 'static int verbose;\nstatic inline int note(void) { if (verbose > 0) return 1; return 0; }\n' >log.h
printf '#include "log.h"\nint lib(void) { return note(); }\n' >lib.c
config; lclean record -- gcc -c lib.c
live log.h 2
cat log.h >lib.c; sed -i 's/static inline //' lib.c
dead lib.c 2
