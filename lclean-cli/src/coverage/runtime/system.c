/* System calls, made directly: the program may define any name of the C library itself, or link without one.
   A result from -4095 to -1 is an error. Like all of the runtime, this is GNU C89. */
#ifndef __linux__
#error this runtime needs Linux
#endif

#if defined __x86_64__ && defined __LP64__
enum { __lclean_read = 0, __lclean_write = 1, __lclean_close = 3, __lclean_lseek = 8, __lclean_mmap = 9,
  __lclean_munmap = 11, __lclean_getpid = 39, __lclean_socket = 41, __lclean_connect = 42,
  __lclean_openat = 257, __lclean_mkdirat = 258, __lclean_unlinkat = 263, __lclean_linkat = 265, __lclean_prlimit = 302 };
static HELPER long __lclean_call(long __n, long __a, long __b, long __c, long __d, long __e, long __f) {
  register long __r10 __asm__("r10") = __d, __r8 __asm__("r8") = __e, __r9 __asm__("r9") = __f;
  __asm__ __volatile__("syscall" : "+a"(__n) : "D"(__a), "S"(__b), "d"(__c), "r"(__r10), "r"(__r8), "r"(__r9) : "rcx", "r11", "memory");
  return __n;
}
#elif defined __i386__
enum { __lclean_read = 3, __lclean_write = 4, __lclean_close = 6, __lclean_lseek = 19, __lclean_mmap = 90,
  __lclean_munmap = 91, __lclean_getpid = 20, __lclean_socket = 359, __lclean_connect = 362,
  __lclean_openat = 295, __lclean_mkdirat = 296, __lclean_unlinkat = 301, __lclean_linkat = 303, __lclean_prlimit = 340 };
static HELPER long __lclean_call(long __n, long __a, long __b, long __c, long __d, long __e, long __f) {
  /* No register is left for a sixth argument, so `mmap` takes its own from memory. */
  volatile long __all[6];
  __all[0] = __a, __all[1] = __b, __all[2] = __c, __all[3] = __d, __all[4] = __e, __all[5] = __f;
  if (__n == __lclean_mmap) __a = (long)__all;
  __asm__ __volatile__("int {$|}0x80" : "+a"(__n) : "b"(__a), "c"(__b), "d"(__c), "S"(__d), "D"(__e) : "memory");
  return __n;
}
#elif defined __aarch64__ && defined __LP64__
enum { __lclean_read = 63, __lclean_write = 64, __lclean_close = 57, __lclean_lseek = 62, __lclean_mmap = 222,
  __lclean_munmap = 215, __lclean_getpid = 172, __lclean_socket = 198, __lclean_connect = 203,
  __lclean_openat = 56, __lclean_mkdirat = 34, __lclean_unlinkat = 35, __lclean_linkat = 37, __lclean_prlimit = 261 };
static HELPER long __lclean_call(long __n, long __a, long __b, long __c, long __d, long __e, long __f) {
  register long __x8 __asm__("x8") = __n, __x0 __asm__("x0") = __a, __x1 __asm__("x1") = __b, __x2 __asm__("x2") = __c;
  register long __x3 __asm__("x3") = __d, __x4 __asm__("x4") = __e, __x5 __asm__("x5") = __f;
  __asm__ __volatile__("svc 0" : "+r"(__x0) : "r"(__x8), "r"(__x1), "r"(__x2), "r"(__x3), "r"(__x4), "r"(__x5) : "memory");
  return __x0;
}
#else
/* On any other processor the C library makes the calls. */
#include <sys/syscall.h>
#ifdef SYS_mmap2
#define MMAP SYS_mmap2
#define MMAP_UNIT 4096
#else
#define MMAP SYS_mmap
#endif
enum { __lclean_read = SYS_read, __lclean_write = SYS_write, __lclean_close = SYS_close, __lclean_lseek = SYS_lseek,
  __lclean_mmap = MMAP, __lclean_munmap = SYS_munmap, __lclean_getpid = SYS_getpid, __lclean_socket = SYS_socket,
  __lclean_connect = SYS_connect, __lclean_openat = SYS_openat,
  __lclean_mkdirat = SYS_mkdirat, __lclean_unlinkat = SYS_unlinkat, __lclean_linkat = SYS_linkat, __lclean_prlimit = SYS_prlimit64 };
extern long __lclean_syscall(long, ...) __asm__("syscall");
extern int *__lclean_errno(void) __asm__("__errno_location");
static HELPER long __lclean_call(long __n, long __a, long __b, long __c, long __d, long __e, long __f) {
  int __saved = *__lclean_errno();
  long __result = __lclean_syscall(__n, __a, __b, __c, __d, __e, __f);
  *__lclean_errno() = __saved;
  return __result;
}
#endif

#if defined __x86_64__ || defined __i386__
#define PAGE 4096L
#else
#define PAGE 65536L
#endif
#ifndef MMAP_UNIT
#define MMAP_UNIT 1
#endif
#ifdef __mips__
#define CREATE 0x100
#define APPEND 8
#define DATAGRAM_WITHOUT_WAITING 0x81
#define ANONYMOUS 0x802
#else
#define CREATE 0100
#define APPEND 02000
#define DATAGRAM_WITHOUT_WAITING 04002
#define ANONYMOUS 0x22
#endif
#define HERE (-100)
#define READ_WRITE 2
#define SHARED 1
#define FIXED 0x10

#define CALL(name, a, b, c) __lclean_call(__lclean_##name, (long)(a), (long)(b), (long)(c), 0, 0, 0)
#define OPEN(path, flags) __lclean_call(__lclean_openat, HERE, (long)(path), flags, 0666, 0, 0)

/* Returns null if it fails. */
static HELPER volatile unsigned char *__lclean_map(volatile void *__at, long __size, long __flags, long __file, long __offset) {
  long __result = __lclean_call(__lclean_mmap, (long)__at, __size, 3, __flags, __file, __offset / MMAP_UNIT);
  return (unsigned long)__result > -4096UL ? 0 : (volatile unsigned char *)__result;
}

/* A write beyond the process's limit on file size would kill it. Returns whether all was written. */
static HELPER int __lclean_write_all(long __file, const volatile void *__bytes, long __length) {
  volatile __lclean_u64 __limits[2];
  if (__file < 0) return 0;
  if (__lclean_call(__lclean_prlimit, 0, 1, 0, (long)__limits, 0, 0) == 0 &&
      __limits[0] < (__lclean_u64)(CALL(lseek, __file, 0, 2) + __length)) return 0;
  return CALL(write, __file, __bytes, __length) == __length;
}
