# An attribute before a struct's body, a float in an integer, a missing prototype and an odd bit-field are gcc's to decide.
cat >m.c <<'C'
static __attribute__((noinit)) struct { unsigned magic; } kept;
static struct { unsigned magic; } cleared;
static const int rounded = 16777217.0;
int main(void) {
  if (kept.magic) return 1;
  if (cleared.magic) return 2;
  if (rounded == 16777216) return 3;
  return 0;
}
int undeclared(char *text) { if (strtoul(text, (char **)0, 10) < 0) return 1; return 0; }
typedef unsigned char spaced __attribute__((aligned(2)));
struct bits { char a : 2; spaced b : 3; long z; };
int odd(struct bits *p) { if (p->b) return 1; return 0; }
static int rows[sizeof(struct { int a; })] __attribute__((noinit));
int row(void) { if (rows[0]) return 1; return 0; }
C
config; record gcc -w -fsingle-precision-constant -c m.c
live m.c 5; dead m.c 6; live m.c 7; live m.c 15
lclean check --format json | labels 'sorted(x["function"] for x in R["skipped"]) == ["odd", "undeclared"]'
