# A program links without a symbol whose uses the compiler drops, however the source names it.
links() { lclean cc "$@" -c m.c 2>cc.log; refute grep warning cc.log; lclean cc "$@" m.o -o m; covers ./m; rm -r .lclean; }
main='int main(int n, char **v) { if (ON && n > 1) return CALL; return 0; }'
config
printf 'int feature(void) __asm__("feature_2");\n%s\n' "$main" >m.c; links gcc -DON=0 '-DCALL=feature()'
printf 'int feature(void);\n%s\n' "$main" >m.c; links gcc -flto -DON=0 '-DCALL=feature()'
printf 'int feature(void); static int (*const all[])(void) = { feature };\n%s\n' "$main" >m.c
links clang-19 -DON=0 '-DCALL=all[n - 2]()'
cat >m.c <<'C'
inline int clamp(int x, int low, int high) { if (x < low && low < high) return low; if (x > high || high == 99) return high; return x; }
inline int outer(int x, int low, int high) { if (x < low && low < high) return low; if (x > high || high == 98) return high; return clamp(x, 1, 5); }
int twice(int n) { return outer(n, 2, 7) + outer(n * 3, 1, 9); }
int main(int n, char **v) { return twice(n) + outer(1, 0, 4) != 6; }
C
links gcc -O2
printf '#define HOOK hook\nvoid HOOK(void);\n#pragma weak HOOK\nint main(void) { if (HOOK) HOOK(); return 0; }\n' >m.c
links clang-19
# A call that is only folded is made once it is instrumented, so it must still bring in its library.
echo 'int main(int n, char **v) { return __builtin_cos(0 && n > 1 ? n : 0.0) != 1.0; }' >m.c
lclean cc gcc -c m.c; gcc m.o -lm -o m; ./m
