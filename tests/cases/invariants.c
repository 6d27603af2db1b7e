// What loops keep, each beside a look-alike that they do not keep.
#include <stdlib.h>

struct pair { int kept, changed; };

void ranges(int n) {
  int even = 0, any = 0, state = 0;
  for (int i = 0; i < n; i++) {
    if (even & 1) {} /* dead */
    if (any & 1) {} /* live */
    if (state > 2) {} /* dead */
    if (state > 1) {} /* live */
    even += 2;
    any += 3;
    state = state == 0 ? 1 : 2;
  }
}

void bounds(unsigned n) {
  unsigned i, j;
  for (i = 0; i < n; i++) {}
  if (i != n) {} /* dead */
  for (j = 0; j < n; j += 2) {}
  if (j != n) {} /* live */
}

void ended_by_equality(void) {
  int exact = 0, skipping = 0;
  do {
    if (exact > 9) {} /* dead */
    if (exact > 8) {} /* live */
  } while (++exact != 10);
  for (int round = 0; round < 6; round++) {
    if (skipping > 10) {} /* live */
    skipping += 3;
    if (skipping == 10) break;
  }
}

void in_step(unsigned n) {
  unsigned up = 0, down = n, sometimes = 0;
  while (down > 0) {
    if (up + down != n) {} /* dead */
    if (sometimes != up) {} /* live */
    if (down & 1) sometimes++;
    up++, down--;
  }
}

void stores(struct pair *p, int *other, int n) {
  p->kept = 1;
  for (int i = 0; i < n; i++) p->changed = i;
  if (p->kept != 1) {} /* dead */
  for (int i = 0; i < n; i++) *other = 2;
  if (p->kept != 1) {} /* live */
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]);
  struct pair p;
  ranges(t);
  bounds(t);
  ended_by_equality();
  in_step(t);
  stores(&p, &p.kept, t);
  return 0;
}
