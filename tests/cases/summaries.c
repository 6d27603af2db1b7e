// Facts from callees, globals and the C library, each beside a look-alike that does not hold.
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { OK, FAILED };
static int slot, phase, counter, lent;
static const unsigned char classes[40] = {1, 2, 3, [39] = 5};
int *lender = &lent;

static int get(int **out, int n) {
  if (n > 3) return FAILED;
  *out = &slot;
  return OK;
}

static int get_sloppily(int **out, int n) {
  *out = n ? &slot : NULL;
  return OK;
}

static int sign_of_sum(int n) {
  int total = 0;
  while (n-- > 0) total += n - 1;
  return total > 0 ? 1 : total < 0 ? -1 : 0;
}

static int depth(int n, int level) {
  if (level == 2) {} /* live */
  return n > 0 ? depth(n - 1, level + 1) : level;
}

void callees(int n) {
  int *p = NULL;
  if (get(&p, n) == OK && !p) {} /* dead */
  if (get_sloppily(&p, n) == OK && !p) {} /* live */
  if (sign_of_sum(n) > 1) {} /* dead */
  if (sign_of_sum(n) < 0) {} /* live */
  if (depth(n, 0) == 3) {} /* live */
}

void globals(int n) {
  if (phase > 2) {} /* dead */
  if (phase == 2) {} /* live */
  if (counter == 2) {} /* live */
  if (lent == 4) {} /* live */
  if (classes[n] > 5) {} /* dead */
  if (classes[n] == 0) {} /* live */
  phase = n ? 1 : 2;
  counter++;
  *lender = 4;
}

void library(const char *text, long *count, int *flag) {
  *count = 1;
  size_t length = strlen(text);
  if (*count != 1) {} /* dead */
  if (rand() < 0) {} /* dead */
  *flag = 0;
  strtol("99999999999999999999", NULL, 10);
  if (*flag != 0) {} /* live */
  char copy[4] = {0};
  strncpy(copy, text, length & 3);
  if (copy[0] != 0) {} /* live */
}

void pointers(int *used, int *unused, int n) {
  int value = *used + (n ? *unused : 0);
  if (!used) {} /* dead */
  if (!unused) {} /* live */
}

void correlated(int x, unsigned char c, float f) {
  int e = 0, s = 0;
  if (x) s = 1, e = 7;
  if (s && !e) {} /* dead */
  if (x && c >= 256) {} /* dead */
  if (f > 1 && f < 0.5) {} /* dead */
  if (!(f > 1) && !(f <= 1)) {} /* live */
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]);
  long count;
  callees(t);
  for (int i = 0; i < 3; i++) globals(t);
  library(argv[1], &count, &errno);
  pointers(&t, t ? &t : NULL, t);
  correlated(t, t, t ? __builtin_nanf("") : 0);
  return 0;
}
