# A mutant must not trap, nor raise a flag that the program can see.
printf '#define _GNU_SOURCE\n#include <fenv.h>\ndouble less(double a, double b) { return a - b; }\nint main(int n, char **v) { feenableexcept(FE_DIVBYZERO); return less(n, 0) != 1; }\n' >m.c
config 'criteria = ["wm"]'; same gcc -O2 m.c -lm
# Nor may a condition that the program skips.
sed -i 's/FE_DIVBYZERO/FE_ALL_EXCEPT/; s/return a - b/double nan = __builtin_nan(""); return b == 1 \&\& nan * 0.1 < a \&\& a * 1e308 * 9 > 0 ? 0 : a - b/' m.c
config 'criteria = ["cc", "mcc", "wm"]'; same gcc -O2 m.c -lm; same clang-19 m.c -lm; covers ./labelled
