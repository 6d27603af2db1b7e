// compilers: gcc
// plain: mutants
// options: --assume no-signed-overflow,strict-aliasing
// What gcc does and clang does not.
#include <stdlib.h>

struct bits { unsigned low : 3; unsigned long wide : 40; };
static int started;

static void start(void) { started = 1; }
static void start(void) __attribute__((constructor));

__attribute__((optimize("wrapv"))) void wrapping(int n) {
  int next = n + 1;
  if (next < n) {} /* live */
}

int main(int argc, char **argv) {
  long t = atoi(argv[1]);
  struct bits s = {t, 0xffffffffff};
  if (started) {} /* live */
  if (t > -9223372036854775808 && t >= 0) {} /* live */
  if (({ s.low; }) - 1 < 0) {} /* live */
  if (s.wide + 1 == 0) {} /* live */
  if (__builtin_mul_overflow_p(t, 1L << 62, 0L)) {} /* live */
  wrapping(0x7fffffff - t);
  return 0;
}
