# A unit's stored result is dropped when another unit comes to define, or to wrap, what it calls.
printf '#include <stdlib.h>\nint f(void) { if (rand() < 0) return 1; return 0; }\n' >a.c; echo 'int b;' >b.c
config; record gcc -c a.c b.c; dead a.c 2
echo 'int unrelated(void) { return 1; }' >b.c; lclean check 2>&1 | grep 'Proving'; dead a.c 2
echo 'int rand(void) { return -1; }' >b.c; live a.c 2
echo 'int __wrap_rand(void) { return -1; }' >b.c; live a.c 2
