// options: --assume no-signed-overflow,strict-aliasing
// The opt-in assumptions, and what they must leave alone.
#include <stdlib.h>

union both { int whole; short half[2]; };

void assumed(int n, unsigned u, int *number, long *other, char *bytes, union both *p, union both *q) {
  int next = n + 1;
  if (next < n) {} /* dead */
  if (u + 1 < u) {} /* live */
  *number = 1;
  *other = 2;
  if (*number != 1) {} /* dead */
  *bytes = 3;
  if (*number != 1) {} /* live */
  p->whole = 0;
  q->half[0] = 1;
  if (p->whole != 0) {} /* live */
}

// The bytes may be read through another type than the one that the other path uses.
int punned(void *p, float *q, int as_int) {
  int bytes;
  *(int *)p = 1;
  *q = 2;
  if (as_int) return *(int *)p;
  __builtin_memcpy(&bytes, p, sizeof bytes);
  if (bytes != 1) {} /* live */
  return 0;
}

int main(int argc, char **argv) {
  int number;
  long other;
  union both u;
  assumed(atoi(argv[1]), -1, &number, &other, (char *)&number, &u, &u);
  void *block = malloc(4);
  return punned(block, block, 0);
}
