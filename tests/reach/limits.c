/* What a test must not do, each beside a look-alike that it may. */
#include <assert.h>
#include <limits.h>

int overflows(int a) {
  if (a == INT_MAX) return a + 1; /* open */
  if (a == INT_MAX - 1) return a + 1;
  return 0;
}

int past_the_end(int index) {
  int table[4] = {1, 2, 3, 4};
  if (index == 4) return table[index]; /* open */
  if (index == 3) return table[index];
  return 0;
}

int through_null(const int *value, int is_forced) {
  if (is_forced == 7) value = 0; /* open */
  return *value;
}

int divides(int a, int b) {
  if (b == 0) return a / b; /* open */
  return a % b;
}

int asserts(int percent) {
  int step = 0;
  if (percent == 50) step = 1; /* open */
  if (percent == 51) step = 2;
  assert(step != 1);
  return step;
}

int spins(int is_stuck) {
  if (is_stuck == 3) for (;;) {} /* open */
  return 0;
}

int waits(const int *plain, const volatile int *changing) {
  while (*changing == 3) {}
  while (*plain == 3) {} /* open */
  return 0;
}

int overlaps(int *restrict a, int *restrict b, const int *c, const int *d) {
  if (a && a == b) return 1; /* open */
  if (c && c == d) return 2;
  return 0;
}

int by_address(const int *value) {
  if ((unsigned long)value % 1021 == 5) return 1; /* open */
  return 0;
}
