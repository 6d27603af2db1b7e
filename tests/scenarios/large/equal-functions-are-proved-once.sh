# Tests that include the C file cost no further proofs.
printf 'static int count;\nstatic int f(int n) { if (n > count) count++; return n; }\nint g(int n) { return f(n); }\n' >lib.c
for unit in a b c; do echo '#include "lib.c"' >$unit.c; done
config; record gcc -c a.c b.c c.c
lclean check --no-cache --format json | labels 'R["statistics"]["functions_proved"] == 1'
