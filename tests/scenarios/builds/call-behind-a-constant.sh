# The compiler drops the call to `feature`, which nothing defines. A call that is made still needs its definition.
printf 'int feature(void), real(void);\n#define ON 0\nint main(int n, char **v) { if (ON && n > 1) return feature(); if (n) return real(); return 1; }\n' >m.c
echo 'int real(void) { return 0; }' >r.c; config; gcc -c r.c; ar rc libr.a r.o
lclean cc gcc -c m.c; lclean cc gcc m.o libr.a -o m; covers ./m
refute gcc m.o -o m
