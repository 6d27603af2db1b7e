# gcc narrows the cast, and libclang does not. Through a typedef both do.
cat >a.c <<'C'
typedef int small __attribute__((mode(QI)));
int cast(void) { int x = 200; if ((int __attribute__((mode(QI))))x < 0) return 1; return 0; }
int named(void) { int x = 100; if ((small)x < 0) return 1; return 0; }
C
lclean check --format json a.c | labels '[each["function"] for each in R["skipped"]] == ["cast"]'; dead a.c 3 a.c
