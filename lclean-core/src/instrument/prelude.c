/* Types and helpers of instrumented code. It is GNU C89 without macros, as it joins text that is already preprocessed. */
typedef int __lclean_s8 __attribute__((__mode__(__QI__)));
typedef int __lclean_s16 __attribute__((__mode__(__HI__)));
typedef int __lclean_s32 __attribute__((__mode__(__SI__)));
typedef int __lclean_s64 __attribute__((__mode__(__DI__)));
typedef unsigned __lclean_u8 __attribute__((__mode__(__QI__)));
typedef unsigned __lclean_u16 __attribute__((__mode__(__HI__)));
typedef unsigned __lclean_u32 __attribute__((__mode__(__SI__)));
typedef unsigned __lclean_u64 __attribute__((__mode__(__DI__)));
static __inline__ HELPER void __lclean_enter(void);
static __inline__ HELPER void __lclean_hit(unsigned long __flag);
static __inline__ HELPER __lclean_u64 __lclean_sdiv(__lclean_s64 __a, __lclean_s64 __b) {
  if (__b == 0) return __a < 0 ? 1 : ~0ULL;
  return __b == -1 ? -(__lclean_u64)__a : (__lclean_u64)(__a / __b);
}
