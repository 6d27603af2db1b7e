# The float arithmetic of labels gives the very bits that the processor does.
sed 's/HELPER//' "$SOURCES/lclean-core/src/instrument/"{prelude,floats}.c >m.c
cat >>m.c <<'C'
#include <stdlib.h>
typedef __lclean_u64 bits;
static bits sample(int w) {
  int f = __lclean_fraction_bits(w), top = 2 * __lclean_bias(w) + 1;
  bits noise = (bits)rand() << 33 ^ (bits)rand() << 11 ^ rand(), all = ((bits)1 << f) - 1;
  bits exponents[] = {0, 1, top, top - 1, top / 2, top / 2 + rand() % 70, top / 2 - rand() % 70, rand() % top};
  bits fractions[] = {0, 1, all, noise & all, noise & all, noise << rand() % f & all};
  return (bits)(rand() & 1) << (w - 1) | exponents[rand() % 8] << f | fractions[rand() % 6];
}
#define SAME(w, soft, hard) if ((hard) == (hard) ? (soft) != __lclean_of_f##w(hard) : (soft) != __lclean_nan(w)) return __LINE__
#define CHECK(w, type, other, other_type) { \
  bits a = sample(w), b = sample(w), n = sample(64) >> rand() % 64; \
  volatile type x = __lclean_to_f##w(a), y = __lclean_to_f##w(b); \
  SAME(w, __lclean_fadd(a, b, w), x + y); SAME(w, __lclean_fsub(a, b, w), x - y); \
  SAME(w, __lclean_fmul(a, b, w), x * y); SAME(w, __lclean_fdiv(a, b, w), x / y); \
  SAME(other, __lclean_fresize(a, w, other), (other_type)x); \
  SAME(w, __lclean_float(n, 0, w), (type)n); SAME(w, __lclean_float(n, 1, w), (type)(__lclean_s64)n); \
  if (__lclean_fcompare(a, b, w) != (x < y ? 1 : x == y ? 2 : x > y ? 4 : 8)) return 1; \
  if (x > -9e18 && x < 18e18 && __lclean_integer(a, w) != (x < 0 ? (bits)(__lclean_s64)x : (bits)x)) return 2; }
int main(void) {
  for (int round = 0; round < 300000; round++) { CHECK(32, float, 64, double) CHECK(64, double, 32, float) }
}
C
gcc -w -O1 -fsanitize=undefined -fno-sanitize-recover=all m.c; ./a.out
