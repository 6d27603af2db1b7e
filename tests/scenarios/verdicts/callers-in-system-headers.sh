# What a system header declares, or gives a second name, has callers that lclean does not see.
config 'world = "closed"'; mkdir sys
build() { record gcc -w -isystem sys a.c b.c -o a; }

echo 'int f(int n) { if (n) return 1; return 0; }' >b.c
printf '#include <s.h>\nint f(int); int main(void) { return f(0); }\n' >a.c
echo 'int other(int);' >sys/s.h; build; dead b.c 1
echo 'int f(int);' >sys/s.h; build; live b.c 1
printf '#include <s.h>\nint f(int); int main(void) { return f(0) + g(1); }\n' >a.c
echo 'static int g(int) __attribute__((weakref("f")));' >sys/s.h; build; refute ./a; live b.c 1

printf 'static int f(int n) { if (n) return 1; return 0; }\n#include <s.h>\nint main(void) { return f(0); }\n' >a.c
echo 'int g(int); int h(void) { return g(1); }' >b.c
echo 'int g(int n) { return n; }' >sys/s.h; build; dead a.c 1
echo 'int g(int) __attribute__((alias("f")));' >sys/s.h; build; live a.c 1; live a.c 1 --world open
