/* Types and helpers of instrumented code. It is GNU C89 without macros, as it joins text that is already preprocessed. */
typedef int __lclean_s8 __attribute__((__mode__(__QI__)));
typedef int __lclean_s16 __attribute__((__mode__(__HI__)));
typedef int __lclean_s32 __attribute__((__mode__(__SI__)));
typedef int __lclean_s64 __attribute__((__mode__(__DI__)));
typedef unsigned __lclean_u8 __attribute__((__mode__(__QI__)));
typedef unsigned __lclean_u16 __attribute__((__mode__(__HI__)));
typedef unsigned __lclean_u32 __attribute__((__mode__(__SI__)));
typedef unsigned __lclean_u64 __attribute__((__mode__(__DI__)));
typedef float __lclean_f32;
typedef double __lclean_f64;
static __inline__ void __lclean_hit(unsigned long __flag);
static __inline__ __lclean_u64 __lclean_of_f32(float __x) { union { float __f; __lclean_u32 __u; } __v; __v.__f = __x; return __v.__u; }
static __inline__ __lclean_u64 __lclean_of_f64(double __x) { union { double __f; __lclean_u64 __u; } __v; __v.__f = __x; return __v.__u; }
static __inline__ float __lclean_to_f32(__lclean_u64 __x) { union { float __f; __lclean_u32 __u; } __v; __v.__u = __x; return __v.__f; }
static __inline__ double __lclean_to_f64(__lclean_u64 __x) { union { double __f; __lclean_u64 __u; } __v; __v.__u = __x; return __v.__f; }
static __inline__ __lclean_u64 __lclean_integer(double __x) {
  if (__x >= 0) return __x < 18446744073709551616.0 ? (__lclean_u64)__x : ~0ULL;
  return __x >= -9223372036854775808.0 ? (__lclean_u64)(__lclean_s64)__x : 1ULL << 63;
}
static __inline__ __lclean_u64 __lclean_sdiv(__lclean_s64 __a, __lclean_s64 __b) {
  if (__b == 0) return __a < 0 ? 1 : ~0ULL;
  return __b == -1 ? -(__lclean_u64)__a : (__lclean_u64)(__a / __b);
}
