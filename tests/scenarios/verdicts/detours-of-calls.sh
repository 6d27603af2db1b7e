# A call need not reach the function that it names: a system header or the compiler may put another in its place.
config 'world = "closed"'; mkdir sys
build() { record gcc -w -O2 -isystem sys a.c b.c -o a; }

printf '#include <s.h>\nint main(void) { if (f() == 2) return 0; return 1; }\n' >a.c
echo 'int f(void) { return 1; } int g(void) { return 2; }' >b.c
echo 'int f(void);' >sys/s.h; build; dead a.c 2
for header in 'int f(void) __asm__("g");' 'int f(void) __asm__("" "g");' 'inline int f(void) { return 2; }'; do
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

# glibc's own renames, of a function that is mocked under either name.
printf '#include <unistd.h>\nint n; int main(void) { n = 0; long at = lseek(-1, 0, 0);\nif (at == -1 && !n) return 0;\nif (n) return 0; return 1; }\n' >a.c
echo 'long lseek(int file, long to, int from) { return 7; }' >b.c
build; dead a.c 3
record gcc -w -D_FILE_OFFSET_BITS=64 a.c b.c -o a; ./a; live a.c 3
echo 'extern int n; long lseek64(int file, long to, int from) { return n = 1; }' >b.c
build; dead a.c 4
record gcc -w -D_FILE_OFFSET_BITS=64 a.c b.c -o a; ./a; live a.c 4

# A builtin and a cleanup follow a rename too.
echo 'extern int n; unsigned long g(const char *s) { n = 1; return 0; }' >b.c
for call in 'c = __builtin_strlen(*v);' '{ char s __attribute__((cleanup(strlen))) = 0; }'; do
  printf '#include <s.h>\nint n; int main(int c, char **v) { n = 0; %s\nif (n) return 0; return 1; }\n' "$call" >a.c
  echo 'unsigned long strlen(const char *) __asm__("g");' >sys/s.h; build; live a.c 3
done

# A system header of another unit defines a function of the library.
printf '#include <stdlib.h>\nint main(void) { if (rand() < 0) return 0; return 1; }\n' >a.c
printf 'int mock(void) { return -1; }\n#include <s.h>\n' >b.c
echo 'int rand(void);' >sys/s.h; build; dead a.c 2
for header in 'int rand(void) __attribute__((alias("mock")));' 'int rand(void) { return -1; }'; do
  echo "$header" >sys/s.h; build; ./a; live a.c 2
done

# LLVM drops a call of `getenv` whose result is not used.
printf 'char *GET(const char *); int n;\nint main(void) { n = 0; GET("X"); if (n == 0) return 0; return 1; }\n' >a.c
echo 'extern int n; char *GET(const char *name) { n = 1; return 0; }' >b.c
record clang-19 -O2 -DGET=get a.c b.c -o a; dead a.c 2
record clang-19 -O2 -DGET=getenv a.c b.c -o a; ./a; live a.c 2
