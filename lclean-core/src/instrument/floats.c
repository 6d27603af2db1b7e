/* IEEE arithmetic on the bits of floats that are `w` bits wide, rounding to nearest. The processor's own would raise
   flags and traps that the program can see. A finite value is its mantissa times 2 to the power of (exponent - 62). */
typedef float __lclean_f32;
typedef double __lclean_f64;
static __inline__ HELPER __lclean_u64 __lclean_of_f32(float __x) { union { float __f; __lclean_u32 __u; } __v; __v.__f = __x; return __v.__u; }
static __inline__ HELPER __lclean_u64 __lclean_of_f64(double __x) { union { double __f; __lclean_u64 __u; } __v; __v.__f = __x; return __v.__u; }
static __inline__ HELPER float __lclean_to_f32(__lclean_u64 __x) { union { float __f; __lclean_u32 __u; } __v; __v.__u = __x; return __v.__f; }
static __inline__ HELPER double __lclean_to_f64(__lclean_u64 __x) { union { double __f; __lclean_u64 __u; } __v; __v.__u = __x; return __v.__f; }

static __inline__ HELPER int __lclean_fraction_bits(int __w) { return __w == 32 ? 23 : 52; }
static __inline__ HELPER int __lclean_bias(int __w) { return __w == 32 ? 127 : 1023; }
static __inline__ HELPER __lclean_u64 __lclean_sign(int __w) { return (__lclean_u64)1 << (__w - 1); }
static __inline__ HELPER __lclean_u64 __lclean_abs(__lclean_u64 __x, int __w) { return __x & (__lclean_sign(__w) - 1); }
static __inline__ HELPER __lclean_u64 __lclean_infinity(int __w) { return (__lclean_u64)(2 * __lclean_bias(__w) + 1) << __lclean_fraction_bits(__w); }
static __inline__ HELPER __lclean_u64 __lclean_nan(int __w) { return __lclean_infinity(__w) | __lclean_infinity(__w) >> 1; }

/* The lowest bit stays set if any that is shifted out was. */
static __inline__ HELPER __lclean_u64 __lclean_shift(__lclean_u64 __m, int __by) {
  return __by > 63 ? __m != 0 : __m >> __by | ((__m & (((__lclean_u64)1 << __by) - 1)) != 0);
}

/* Returns the mantissa, whose highest bit is bit 62 unless it is zero. */
static HELPER __lclean_u64 __lclean_unpack(__lclean_u64 __x, int __w, int *__exponent) {
  int __f = __lclean_fraction_bits(__w), __e = (int)(__lclean_abs(__x, __w) >> __f);
  __lclean_u64 __m = (__x << (64 - __f) >> 2) | (__lclean_u64)(__e != 0) << 62;
  for (__e += !__e; __m && !(__m >> 62); __m <<= 1) __e--;
  *__exponent = __e - __lclean_bias(__w);
  return __m;
}

static HELPER __lclean_u64 __lclean_pack(__lclean_u64 __sign, int __e, __lclean_u64 __m, int __w) {
  int __f = __lclean_fraction_bits(__w);
  __lclean_u64 __half = (__lclean_u64)1 << (61 - __f);
  if (!__m) return __sign;
  if (__m >> 63) __m = __lclean_shift(__m, 1), __e++;
  for (; !(__m >> 62); __m <<= 1) __e--;
  __e += __lclean_bias(__w);
  if (__e > 2 * __lclean_bias(__w)) return __sign | __lclean_infinity(__w);
  if (__e < 1) __m = __lclean_shift(__m, 1 - __e), __e = 1;
  __m = (__m + __half - 1 + (__m >> (62 - __f) & 1)) >> (62 - __f);
  return __sign | (((__lclean_u64)(__e - 1) << __f) + __m);
}

static HELPER __lclean_u64 __lclean_fadd(__lclean_u64 __x, __lclean_u64 __y, int __w) {
  __lclean_u64 __sign = __lclean_sign(__w), __large = __lclean_abs(__x, __w) < __lclean_abs(__y, __w) ? __y : __x, __a, __b;
  int __ea, __eb;
  if (__lclean_abs(__large, __w) > __lclean_infinity(__w)) return __lclean_nan(__w);
  if ((__x ^ __y) == __sign) return __lclean_abs(__x, __w) == __lclean_infinity(__w) ? __lclean_nan(__w) : 0;
  if (__lclean_abs(__large, __w) == __lclean_infinity(__w) || !__lclean_abs(__x ^ __y ^ __large, __w)) return __large;
  __a = __lclean_unpack(__large, __w, &__ea);
  __b = __lclean_unpack(__x ^ __y ^ __large, __w, &__eb);
  __b = __lclean_shift(__b, __ea - __eb);
  return __lclean_pack(__large & __sign, __ea, (__x ^ __y) & __sign ? __a - __b : __a + __b, __w);
}

static __inline__ HELPER __lclean_u64 __lclean_fsub(__lclean_u64 __x, __lclean_u64 __y, int __w) { return __lclean_fadd(__x, __y ^ __lclean_sign(__w), __w); }

static HELPER __lclean_u64 __lclean_fmul(__lclean_u64 __x, __lclean_u64 __y, int __w) {
  __lclean_u64 __sign = (__x ^ __y) & __lclean_sign(__w), __top = __lclean_infinity(__w), __low = 0xffffffffUL, __a, __b, __middle;
  int __ea, __eb;
  __x = __lclean_abs(__x, __w), __y = __lclean_abs(__y, __w);
  if (__x >= __top || __y >= __top) return __x > __top || __y > __top || !__x || !__y ? __lclean_nan(__w) : __sign | __top;
  __a = __lclean_unpack(__x, __w, &__ea), __b = __lclean_unpack(__y, __w, &__eb);
  __middle = (__a >> 32) * (__b & __low) + (__a & __low) * (__b >> 32) + ((__a & __low) * (__b & __low) >> 32);
  return __lclean_pack(__sign, __ea + __eb + 2, ((__a >> 32) * (__b >> 32) + (__middle >> 32)) | (__a * __b != 0), __w);
}

static HELPER __lclean_u64 __lclean_fdiv(__lclean_u64 __x, __lclean_u64 __y, int __w) {
  __lclean_u64 __sign = (__x ^ __y) & __lclean_sign(__w), __top = __lclean_infinity(__w), __a, __b, __quotient = 0;
  int __ea, __eb, __bit;
  __x = __lclean_abs(__x, __w), __y = __lclean_abs(__y, __w);
  if (__x > __top || __y > __top || (__x == __y && (!__x || __x == __top))) return __lclean_nan(__w);
  if (__x == __top || !__y) return __sign | __top;
  if (__y == __top) return __sign;
  __a = __lclean_unpack(__x, __w, &__ea), __b = __lclean_unpack(__y, __w, &__eb);
  for (__bit = 0; __bit < 63; __bit++, __a <<= 1) {
    __quotient = __quotient << 1 | (__a >= __b);
    if (__a >= __b) __a -= __b;
  }
  return __lclean_pack(__sign, __ea - __eb, __quotient | (__a != 0), __w);
}

/* 1 for less, 2 for equal, 4 for greater and 8 for unordered. */
static HELPER int __lclean_fcompare(__lclean_u64 __x, __lclean_u64 __y, int __w) {
  __lclean_s64 __a = __lclean_abs(__x, __w), __b = __lclean_abs(__y, __w), __top = __lclean_infinity(__w);
  if (__a > __top || __b > __top) return 8;
  if (__x & __lclean_sign(__w)) __a = -__a;
  if (__y & __lclean_sign(__w)) __b = -__b;
  return __a < __b ? 1 : __a == __b ? 2 : 4;
}

static HELPER __lclean_u64 __lclean_fresize(__lclean_u64 __x, int __from, int __w) {
  int __e;
  __lclean_u64 __sign = __x >> (__from - 1) << (__w - 1), __m = __lclean_unpack(__x, __from, &__e);
  if (__lclean_abs(__x, __from) > __lclean_infinity(__from)) return __lclean_nan(__w);
  return __lclean_abs(__x, __from) == __lclean_infinity(__from) ? __sign | __lclean_infinity(__w) : __lclean_pack(__sign, __e, __m, __w);
}

static HELPER __lclean_u64 __lclean_float(__lclean_u64 __x, int __is_signed, int __w) {
  return __is_signed && __x >> 63 ? __lclean_pack(__lclean_sign(__w), 62, -__x, __w) : __lclean_pack(0, 62, __x, __w);
}

/* What is out of range becomes the nearest end, and a NaN the least value. */
static HELPER __lclean_u64 __lclean_integer(__lclean_u64 __x, int __w) {
  int __e, __is_negative = __x >> (__w - 1) || __x > __lclean_infinity(__w);
  __lclean_u64 __m = __lclean_unpack(__x, __w, &__e);
  if (__e > 63 - __is_negative) return __is_negative ? __lclean_sign(64) : ~(__lclean_u64)0;
  __m = __e < 0 ? 0 : __m << 1 >> (63 - __e);
  return __is_negative ? -__m : __m;
}
