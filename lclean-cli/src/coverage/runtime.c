/* The runtime, of which each instrumented unit has a private copy. So linking needs no extra library.

   A unit's flags are an array that a constructor backs with a shared file. A hit is one store, and it is on disk
   however the process ends. The code uses system calls, because a test may have replaced the C library's functions.
   It is GNU C89, and lclean defines LCLEAN_HEADER, LCLEAN_FLAGS, LCLEAN_VERSION and LCLEAN_PREFIX before it. */
#ifndef __linux__
#error the lclean runtime needs Linux
#endif
#include <sys/syscall.h>

#if defined __x86_64__ || defined __i386__
#define PAGE 4096
#else
#define PAGE 65536
#endif
#ifdef SYS_mmap2
#define MMAP SYS_mmap2
#else
#define MMAP SYS_mmap
#endif
#ifdef __mips__
#define CREATE_NEW 0x500L
#else
#define CREATE_NEW 0300L
#endif
#define SIZE ((LCLEAN_HEADER + LCLEAN_FLAGS + PAGE - 1L) / PAGE * PAGE)
#define HERE (-100L)
#define READ_WRITE 2L
#define READABLE_WRITABLE 3L
#define SHARED_FIXED 0x11L

extern long __lclean_syscall(long, ...) __asm__("syscall");
extern int *__lclean_errno(void) __asm__("__errno_location");
extern int __lclean_atfork(void (*)(void), void (*)(void), void (*)(void)) __asm__("pthread_atfork");
extern char **__lclean_environ __asm__("__environ");

static volatile unsigned char __lclean_map[SIZE] __attribute__((__aligned__(PAGE)));

static __inline__ void __lclean_hit(unsigned long __flag) { __lclean_map[LCLEAN_HEADER + __flag] = 1; }

static void __lclean_count_running(int __change) { __sync_fetch_and_add((volatile int *)(__lclean_map + 4), __change); }

static void __lclean_forked(void) { __lclean_count_running(1); }

static char *__lclean_append_number(char *__end, unsigned long __number) {
  unsigned long __scale = 1;
  *__end++ = '.';
  while (__number / __scale >= 10) __scale *= 10;
  for (; __scale; __scale /= 10) *__end++ = (char)('0' + __number / __scale % 10);
  return __end;
}

static const char *__lclean_test_name(void) {
  char **__entry;
  for (__entry = __lclean_environ; __entry && *__entry; __entry++) {
    const char *__wanted = "LCLEAN_TEST=", *__text = *__entry;
    while (*__wanted && *__wanted == *__text) __wanted++, __text++;
    if (!*__wanted) return __text;
  }
  return "";
}

__attribute__((__constructor__(101))) static void __lclean_start(void) {
  static char __path[sizeof LCLEAN_PREFIX + 48] = LCLEAN_PREFIX;
  const char *__name = __lclean_test_name();
  unsigned long __hash = 0, __index;
  int __saved = *__lclean_errno(), __usable;
  long __file;
  __lclean_map[0] = LCLEAN_VERSION;
  for (__index = 0; __name[__index]; __index++) {
    __hash = (__hash * 31 + (unsigned char)__name[__index]) % 1000000007;
    if (8 + __index < LCLEAN_HEADER) __lclean_map[8 + __index] = __name[__index];
  }
  __lclean_append_number(__lclean_append_number(__path + sizeof LCLEAN_PREFIX - 1, __lclean_syscall(SYS_getpid)), __hash);

  /* Writing the whole array keeps earlier hits, and finds a full disk now rather than at some later hit. */
  __file = __lclean_syscall(SYS_openat, HERE, __path, READ_WRITE | CREATE_NEW, 0666L);
  __usable = __file >= 0 && __lclean_syscall(SYS_write, __file, __lclean_map, SIZE) == SIZE;
  if (__file < 0) {
    __file = __lclean_syscall(SYS_openat, HERE, __path, READ_WRITE);
    __usable = __file >= 0 && __lclean_syscall(SYS_lseek, __file, 0L, 2L) == SIZE;
  }
  if (__usable) __lclean_syscall(MMAP, __lclean_map, SIZE, READABLE_WRITABLE, SHARED_FIXED, __file, 0L);
  if (__file >= 0) __lclean_syscall(SYS_close, __file);
  __lclean_count_running(1);
  __lclean_atfork(0, 0, __lclean_forked);
  *__lclean_errno() = __saved;
}

/* The 18th field after the program's name in /proc/self/stat is the number of threads. */
static int __lclean_has_other_threads(void) {
  char __text[512];
  long __file = __lclean_syscall(SYS_openat, HERE, "/proc/self/stat", 0L), __length, __at, __spaces = 0;
  if (__file < 0) return 0;
  __length = __lclean_syscall(SYS_read, __file, __text, sizeof __text);
  __lclean_syscall(SYS_close, __file);
  for (__at = __length; __at > 0 && __text[__at - 1] != ')';) __at--;
  for (; __at >= 0 && __at + 2 < __length; __at++)
    if (__text[__at] == ' ' && ++__spaces == 18) return __text[__at + 1] != '1' || __text[__at + 2] != ' ';
  return 0;
}

/* A process that ends without coming here, or that cuts other threads off, may have stopped between two labels. */
__attribute__((__destructor__(101))) static void __lclean_stop(void) {
  int __saved = *__lclean_errno();
  if (!__lclean_has_other_threads()) __lclean_count_running(-1);
  *__lclean_errno() = __saved;
}
