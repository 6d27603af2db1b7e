# A compound literal lives to the end of the user's block.
cat >m.c <<'C'
struct S { int a[8]; };
__attribute__((noinline)) struct S *id(struct S *p) { return p; }
int main(int n, char **v) { struct S *p = id(&(struct S){{n, 7}}) ?: 0; struct S *q = id(&(struct S){{9, 9}}) ?: 0; return p->a[1] * 10 + q->a[1]; }
C
same gcc -O2 m.c
same clang-19 -fsanitize=address m.c
