# Nothing of nothing is no 100%, and an object older than its source is named and fails the gate.
echo 'int main(void) { return 0; }' >m.c; config; lclean cc gcc m.c -o m
refute lclean cover --fail-under 100 -- ./m >out; refute grep '100.0%' out
echo 'int g(int n) { if (n) return 1; return 0; }' >g.c; echo 'int g(int); int main(void) { return g(0) + g(1) - 1; }' >m.c
lclean cc gcc -c m.c g.c; gcc m.o g.o -o m; lclean cover --fail-under 100 -- ./m
sed -i 's/if (n)/if (n > 0)/' g.c
refute lclean cover --fail-under 0 --format json -o r.json -- ./m
labels '[gap["file"] for gap in R["gaps"]] == ["g.c"]' <r.json
