# Standard input reaches the compiler.
echo 'extern int revision; int main(void) { if (revision) return 0; return 1; }' >m.c; config
echo 'int revision = 1;' | lclean cc gcc m.c -x c - -o m
./m
covers ./m
# What can be read only once is built plain, with a warning.
lclean cc gcc m.c -x c <(echo 'int revision = 1;') -o m 2>log; ./m; grep 'without instrumentation' log
