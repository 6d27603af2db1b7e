# What links plain links instrumented.
echo 'int f(int n) { if (n) return 1; return 0; }' >m.c; config
lclean cc gcc -fPIC -shared -nostartfiles m.c -o m.so
# Without start files or a C library, the hits still arrive.
echo 'void _start(void) { f(1); __asm__ volatile("syscall" : : "a"(60), "D"(0)); }' >>m.c
[[ $(uname -m) != x86_64 ]] || { same gcc -static -nostdlib m.c; covers ./labelled; }
