# -finstrument-functions must not reach lclean's own helpers.
cat >m.c <<'C'
static int depth;
__attribute__((no_instrument_function)) void __cyg_profile_func_enter(void *f, void *c) { if (f) depth++; }
__attribute__((no_instrument_function)) void __cyg_profile_func_exit(void *f, void *c) { depth--; }
int main(void) { return depth - 1; }
C
same gcc -finstrument-functions m.c
same clang-19 -finstrument-functions m.c; covers ./labelled
