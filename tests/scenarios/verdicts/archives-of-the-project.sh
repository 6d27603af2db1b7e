# The closed world holds with an archive of instrumented objects, and not with one that has a plain member.
echo 'int f(int n) { if (n) return 1; return 0; }' >f.c; echo 'int f(int); int main(void) { return f(0); }' >m.c
echo 'int f(int); int g(void) { return f(1); }' >g.c; config 'world = "closed"'
world() { ar rc lib.a "$@"; lclean cc gcc m.c lib.a -o m; lclean cover --format json -- ./m | grep -o '"world-[a-z]*"'; }
lclean cc gcc -c f.c; gcc -c g.c
[[ $(world f.o) == '"world-closed"' && $(world g.o) == '"world-open"' ]]
