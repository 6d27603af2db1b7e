// compilers: gcc
// skips: case_label designator local_width local_layout choose wide_switch wide_auto stand_in row_length
/* Constants and types on which gcc and libclang disagree, each beside one on which they agree. */
#include <tgmath.h>
/* To gcc its size is 3, and to libclang 4. */
struct odd { _Atomic struct { char c[3]; } a; };
enum { ODD = sizeof(struct odd), EVEN = sizeof(short) };
static const int disputed[] = { ODD, 1 }, agreed[] = { EVEN, 1 };
void static_initialiser(void) {
  if (disputed[0] == 3) {} /* live */
  if (agreed[0] == 3) {} /* dead */
}
void case_label(void) { int hit = 0, n = 3; switch (n) { case ODD: hit = 1; }
  if (hit) {} /* any */
}
void designator(void) { int t[8] = { [ODD] = 1 };
  if (t[3]) {} /* any */
}
void local_width(void) { struct { unsigned w : ODD; } s; s.w = 8;
  if (s.w == 0) {} /* any */
}
void local_layout(void) { struct { char pad[ODD], last; } s = {0}; ((char *)&s)[3] = 1;
  if (s.last) {} /* any */
}
void row_length(void) { char all[16] = {0}, (*rows)[ODD] = (void *)all; all[3] = 1;
  if (rows[1][0]) {} /* any */
}
void choose(void) { int r = __builtin_choose_expr(__builtin_types_compatible_p(_Float32, float), 1, 2);
  if (r == 2) {} /* any */
}
void all_agreed(void) {
  int hit = 0, n = 3, t[8] = { [EVEN] = 1 }, r = __builtin_choose_expr(EVEN == 2, 1, 2);
  struct { unsigned w : EVEN; } s = { 1 };
  switch (n) { case EVEN: hit = 1; }
  if (hit || t[3] || r == 2 || s.w == 0) {} /* dead */
}

struct wide { unsigned long x : 40, small : 7; };
void wide_switch(struct wide *b) { int hit = 0; switch (b->x) { case -1: hit = 1; }
  if (hit) {} /* any */
}
void wide_auto(struct wide *b) { __auto_type y = b->x + 0; y = 0xffffffffff; y++;
  if (y == 0) {} /* any */
}
void narrow_auto(struct wide *b) { __auto_type y = b->small + 0; y = 127; y++;
  if (y == 0) {} /* dead */
}
void builtin_result(void) { int has = __builtin_cpu_supports("sse4.2"), ones = __builtin_popcount(has);
  if (has > 255) {} /* any */
  if (ones > 255) {} /* dead */
}
void stand_in(double d) { __auto_type a = sqrt(d);
  if ((char *)(&a + 1) - (char *)&a == 8) {} /* any */
}

/* gcc works these calls out itself, and never enters the definition. */
int isascii(int c) { return 5; }
int is_asci(int c) { return 5; }
void folded(int n) {
  if (isascii(n) == 1) {} /* live */
  if (is_asci(n) == 1) {} /* dead */
}

#define DIGIT(at) (__DATE__[at] - '0')
static const int year = DIGIT(7) * 1000 + DIGIT(8) * 100, length = sizeof(__DATE__);
void build_date(void) {
  if (year >= 2000) {} /* live */
  if (length != 12) {} /* dead */
}

int main(int n, char **v) {
  struct wide b = { -1 };
  static_initialiser(), case_label(), designator(), local_width(), local_layout(), row_length(), choose(), all_agreed();
  wide_switch(&b), wide_auto(&b), narrow_auto(&b), builtin_result(), stand_in(2), folded(n), build_date();
}
