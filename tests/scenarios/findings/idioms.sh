# Tests that are written for other targets or for the reader are no dead code. Slips that look like them are.
cat >a.c <<'C'
typedef long offset;
int fits(long n) { return n == (offset)n ? 1 : 0; }
int order(void) { unsigned word = 1; if (*(unsigned char *)&word) return 1; return 0; }
int effect(const char *p) { return *p != '+' || (++p, 1) ? *p : 0; }
int chain(int n) { int r = 0; if (n > 0) r = 1; else if (n <= 0) r = 2; return r; }
int slip1(unsigned char n) { return 300 == (offset)n ? 1 : 0; }
int slip2(void) { unsigned word = 1; if (*&word) return 1; return 0; }
int slip3(int n) { int r = 0; if (n > 0) r = 1; else if (n > 0) r = 2; return r; }
int slip4(int n) { int r; if (n > 0) r = 1; else if (n <= 0) r = 2; else r = 3; return r; }
C
lclean check --format json a.c >r.json
labels '{f["line"] for f in R["findings"] if f["kind"] == "dead-code"} == {6, 7, 8, 9}' <r.json
labels '{f["line"] for f in R["findings"] if f["kind"] != "dead-code"} == {2, 3, 4, 5}' <r.json
