# A call need not reach the function that it names: a system header or the compiler may put another in its place.
config 'world = "closed"'; mkdir sys
build() { record gcc -w -O2 -isystem sys a.c b.c -o a; }

printf '#include <s.h>\nint main(void) { if (f() == 2) return 0; return 1; }\n' >a.c
echo 'int f(void) { return 1; } int g(void) { return 2; }' >b.c
echo 'int f(void);' >sys/s.h; build; dead a.c 2
for header in 'int f(void) __asm__("g");' 'inline int f(void) { return 2; }'; do
  echo "$header" >sys/s.h; build; ./a; live a.c 2
done

# The same call through a table.
printf '#include <s.h>\nstatic int (*const t[])(void) = { f };\nint main(int n, char **v) { if (t[n - 1]() == 2) return 0; return 1; }\n' >a.c
echo 'int f(void);' >sys/s.h; build; dead a.c 3
echo 'int f(void) __asm__("g");' >sys/s.h; build; ./a; live a.c 3

# A function of the C library leads to one of the project's.
printf '#include <s.h>\nint n; int main(int c, char **v) { n = 0; int r = atoi(*v);\nif (n) return r; return 1; }\n' >a.c
echo 'long strtol(const char *, char **, int); static inline int step(const char *s) { return strtol(s, 0, 10); }
  extern inline __attribute__((gnu_inline)) int atoi(const char *s) { return step(s); }' >sys/s.h
echo 'int other;' >b.c; build; dead a.c 3; dead a.c 3 --world open
echo 'extern int n; long strtol(const char *s, char **end, int base) { n++; return 0; }' >b.c
build; ./a; live a.c 3; live a.c 3 --world open

# Only the caller is built with builtins.
printf 'long long llabs(long long);\nint main(void) { if (llabs(-2) == 2) return 0; return 1; }\n' >a.c
echo 'long long llabs(long long x) { return 0; }' >b.c
record sh -c 'gcc -fno-builtin -c a.c b.c && gcc a.o b.o -o a'; dead a.c 2
record sh -c 'gcc -c a.c && gcc -fno-builtin -c b.c && gcc a.o b.o -o a'; ./a; live a.c 2
