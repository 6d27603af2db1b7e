/* The runtime for Linux, of which each instrumented unit has a private copy. So linking needs no extra library.

   A unit's flags are an array that it backs with a section of the process's file. A hit is one store, and it is on
   disk however the process ends. A process that ends normally then folds its file into one that equal runs share.
   `hits.rs` describes both files. lclean defines FLAGS, STAMP and FOLDER before this text. */
#define HEADER 320
#define IS_OPEN 1
#define RUNNING 4
#define FLAG_COUNT 8
#define SECTION_SIZE 12
#define STAMP_AT 16
#define NAME_AT 64
#define NAME_SIZE 256
#define RUN_HEADER (8 + NAME_SIZE)
#define SIZE ((HEADER + FLAGS + PAGE - 1) / PAGE * PAGE)
#define LONGEST_PATH 4096

typedef volatile unsigned char __lclean_byte;
#define COUNTER(at) ((volatile int *)(at))

/* These names are reserved, and the runtime does without them if they are not there. */
#define OPTIONAL(name) __asm__(name) __attribute__((__weak__, __visibility__("default")))
extern char **__lclean_environ OPTIONAL("__environ");
extern int __lclean_atfork(void (*)(void), void (*)(void), void (*)(void), void *) OPTIONAL("__register_atfork");
extern void __lclean_finalise(void *) OPTIONAL("__cxa_finalize");

static __lclean_byte __lclean_section[SIZE] __attribute__((__aligned__(PAGE)));
/* The folder, a slash, and at `__lclean_file_name` the name of the process's file. */
static volatile char __lclean_path[LONGEST_PATH + 64], *__lclean_file_name;
static long __lclean_owner;
static int __lclean_sees_forks;

static __inline__ HELPER void __lclean_hit(unsigned long __flag) { __lclean_section[HEADER + __flag] = 1; }

static HELPER volatile char *__lclean_append(volatile char *__end, const volatile char *__text, long __most) {
  while (*__text && __most-- > 0) *__end++ = *__text++;
  *__end = 0;
  return __end;
}

static HELPER volatile char *__lclean_append_number(volatile char *__end, __lclean_u64 __number) {
  int __digit;
  for (*__end++ = '.', __digit = 0; __digit < 16; __digit++, __number <<= 4) *__end++ = "0123456789abcdef"[__number >> 60];
  *__end = 0;
  return __end;
}

static HELPER __lclean_u64 __lclean_mix(__lclean_u64 __hash, const volatile void *__bytes, long __count) {
  const __lclean_byte *__next = __bytes;
  for (; __count > 0; __count--) __hash = (__hash ^ *__next++ ^ __hash >> 29) * 0x9e3779b97f4a7c15ULL + 1;
  return __hash;
}

static HELPER unsigned long __lclean_get(const __lclean_byte *__at) {
  return __at[0] | (unsigned long)__at[1] << 8 | (unsigned long)__at[2] << 16 | (unsigned long)__at[3] << 24;
}

static HELPER void __lclean_put(__lclean_byte *__at, unsigned long __value) {
  __at[0] = __value, __at[1] = __value >> 8, __at[2] = __value >> 16, __at[3] = __value >> 24;
}

/* Returns the number of bytes that it has read. */
static HELPER long __lclean_read_file(const char *__name, volatile void *__into, long __most) {
  long __file = OPEN(__name, 0), __length = __file < 0 ? 0 : CALL(read, __file, __into, __most);
  if (__file >= 0) CALL(close, __file, 0, 0);
  return __length < 0 ? 0 : __length;
}

/* If the entry of the environment starts with `wanted`, copies the rest. */
static HELPER void __lclean_take(const volatile char *__entry, const char *__wanted, volatile void *__into, long __most) {
  while (*__wanted && *__wanted == *__entry) __wanted++, __entry++;
  if (!*__wanted) __lclean_append(__into, __entry, __most);
}

static HELPER void __lclean_take_settings(const volatile char *__entry) {
  __lclean_take(__entry, "LCLEAN_TEST=", __lclean_section + NAME_AT, NAME_SIZE - 1);
  __lclean_take(__entry, "LCLEAN_HITS=", __lclean_path, LONGEST_PATH);
}

/* Returns a number that tells this process from an earlier one with its id. */
static HELPER unsigned long __lclean_read_environment(void) {
  long __size = 1L << 21, __length, __at;
  __lclean_byte *__text;
  if (&__lclean_environ && __lclean_environ) {
    for (__at = 0; __lclean_environ[__at]; __at++) __lclean_take_settings(__lclean_environ[__at]);
    return (unsigned long)__lclean_environ[0];
  }
  __text = __lclean_map(0, __size, ANONYMOUS, -1, 0);
  __length = __text ? __lclean_read_file("/proc/self/environ", __text, __size - 1) : 0;
  for (__at = 0; __at < __length; __at++)
    if (!__at || !__text[__at - 1]) __lclean_take_settings((volatile char *)__text + __at);
  if (__text) CALL(munmap, __text, __size, 0);
  return 0;
}

/* Tells a listening `lclean cover`, or else the user who asked for the hits. */
static HELPER void __lclean_report_loss(int __was_asked) {
  static const char __message[] = "lclean: cannot write the hits of this process into $LCLEAN_HITS\n";
  volatile struct { unsigned short __family; char __name[32]; } __address;
  long __socket = CALL(socket, 1, DATAGRAM_WITHOUT_WAITING, 0);
  __lclean_u64 __folder = __lclean_mix(0, __lclean_path, __lclean_file_name - 1 - __lclean_path);
  __address.__family = 1, __address.__name[0] = 0;
  __lclean_append_number(__lclean_append(__address.__name + 1, "lclean", 6), __folder);
  if (__socket >= 0 && CALL(connect, __socket, &__address, 2 + 1 + 6 + 17) == 0) CALL(write, __socket, STAMP, 32);
  else if (__was_asked) CALL(write, 2, __message, sizeof __message - 1);
  if (__socket >= 0) CALL(close, __socket, 0, 0);
}

static __attribute__((__noinline__, __cold__)) HELPER void __lclean_open(void) {
  volatile char *__end;
  long __file, __length = 0, __offset;
  unsigned long __process;
  int __was_asked;
  if (__sync_lock_test_and_set(__lclean_section + IS_OPEN, 1)) return;
  __lclean_path[0] = 0;
  __process = __lclean_read_environment();
  __was_asked = __lclean_path[0];
  if (!__was_asked) __lclean_append(__lclean_path, FOLDER, LONGEST_PATH);
  while (__lclean_path[__length]) __length++;
  __lclean_file_name = __lclean_append(__lclean_path + __length, "/", 1);
  __lclean_owner = CALL(getpid, 0, 0, 0);
  __end = __lclean_append(__lclean_file_name, "live", 4);
  __end = __lclean_append_number(__end, __lclean_owner);
  __lclean_append_number(__end, __lclean_mix(__process, __lclean_section + NAME_AT, NAME_SIZE));

  __lclean_section[0] = 2, *COUNTER(__lclean_section + RUNNING) = 1;
  __lclean_put(__lclean_section + FLAG_COUNT, FLAGS);
  __lclean_put(__lclean_section + SECTION_SIZE, SIZE);
  __lclean_append((volatile char *)__lclean_section + STAMP_AT, STAMP, 32);
  __file = OPEN(__lclean_path, READ_WRITE | CREATE | APPEND);
  if (__file < 0 && __was_asked) {
    __lclean_file_name[-1] = 0, CALL(mkdirat, HERE, __lclean_path, 0777), __lclean_file_name[-1] = '/';
    __file = OPEN(__lclean_path, READ_WRITE | CREATE | APPEND);
  }
  /* Writing the whole array keeps earlier hits, and finds a full disk now rather than at some later hit. */
  __offset = __lclean_write_all(__file, __lclean_section, SIZE) ? CALL(lseek, __file, 0, 1) - SIZE : -1;
  if (__offset < 0 || !__lclean_map(__lclean_section, SIZE, SHARED | FIXED, __file, __offset)) __lclean_report_loss(__was_asked);
  if (__file >= 0) CALL(close, __file, 0, 0);
}

/* Without start files no constructor runs, so each function makes sure too. */
static __inline__ HELPER void __lclean_enter(void) {
  if (__builtin_expect(!__lclean_section[IS_OPEN], 0)) __lclean_open();
}

static HELPER void __lclean_before_fork(void) { __sync_fetch_and_add(COUNTER(__lclean_section + RUNNING), 1); }

static __attribute__((__constructor__(101))) HELPER void __lclean_start(void) {
  __lclean_enter();
  __lclean_sees_forks = __lclean_atfork && __lclean_finalise && !__lclean_atfork(__lclean_before_fork, 0, 0, &__lclean_owner);
}

/* The 18th field after the program's name in /proc/self/stat is the number of threads. */
static HELPER int __lclean_has_other_threads(void) {
  volatile char __text[512];
  long __length = __lclean_read_file("/proc/self/stat", __text, sizeof __text), __at = __length, __spaces = 0;
  while (__at > 0 && __text[__at - 1] != ')') __at--;
  for (; __at + 2 < __length; __at++)
    if (__text[__at] == ' ' && ++__spaces == 18) return __text[__at + 1] != '1' || __text[__at + 2] != ' ';
  return 0;
}

/* Writes the sections with one bit for each flag, and returns the length. It is 0 while any section is in use. */
static HELPER long __lclean_pack_run(__lclean_byte *__live, long __size, __lclean_byte *__run) {
  long __at, __length = RUN_HEADER, __index, __flags;
  for (__at = 0; __at < __size; __at += __lclean_get(__live + __at + SECTION_SIZE))
    if (__live[__at] != 2 || *COUNTER(__live + __at + RUNNING)) return 0;
  for (__at = 0; __at < __size; __at += __lclean_get(__live + __at + SECTION_SIZE)) {
    __flags = __lclean_get(__live + __at + FLAG_COUNT);
    for (__index = 0; __index < 32; __index++) __run[__length++] = __live[__at + STAMP_AT + __index];
    __lclean_put(__run + __length, __flags);
    for (__length += 4, __index = 0; __index < __flags; __index++)
      if (__live[__at + HEADER + __index]) __run[__length + __index / 8] |= 1 << __index % 8;
    __length += (__flags + 7) / 8;
  }
  return __length;
}

/* Counts one more process in a file that holds this very run. */
static HELPER int __lclean_join_run(volatile char *__name, __lclean_byte *__run, long __length) {
  long __file = OPEN(__name, READ_WRITE), __at = RUN_HEADER;
  __lclean_byte *__known = __file >= 0 && CALL(lseek, __file, 0, 2) == __length ? __lclean_map(0, __length, SHARED, __file, 0) : 0;
  if (__file >= 0) CALL(close, __file, 0, 0);
  if (!__known) return 0;
  while (__at < __length && __known[__at] == __run[__at]) __at++;
  if (__at == __length) __sync_fetch_and_add(COUNTER(__known + 4), 1);
  CALL(munmap, __known, __length, 0);
  return __at == __length;
}

static HELPER int __lclean_store_run(__lclean_byte *__run, long __length, volatile char *__name, volatile char *__draft) {
  __lclean_byte *__test = __run + 8;
  long __folder = __lclean_file_name - __lclean_path, __file, __at;
  int __is_stored;
  __lclean_append((volatile char *)__test, (volatile char *)__lclean_section + NAME_AT, NAME_SIZE - 1);
  __lclean_append_number(__lclean_append(__lclean_append(__name, __lclean_path, __folder), "run", 3), __lclean_mix(0, __test, __length - 8));
  if (__lclean_join_run(__name, __run, __length)) return 1;

  __run[0] = 2, __run[1] = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__, __run[2] = *__test != 0, *COUNTER(__run + 4) = 1;
  for (__at = *__test ? 0 : __lclean_read_file("/proc/self/cmdline", __test, NAME_SIZE - 1) - 1; __at-- > 0;)
    if (!__test[__at]) __test[__at] = ' ';
  /* Others may only see the file once it is whole. */
  __lclean_append(__lclean_append(__lclean_append(__draft, __lclean_path, __folder), ".", 1), __lclean_file_name, 63);
  __file = OPEN(__draft, READ_WRITE | CREATE);
  __is_stored = __lclean_write_all(__file, __run, __length);
  if (__file >= 0) CALL(close, __file, 0, 0);
  __is_stored = __is_stored && __lclean_call(__lclean_linkat, HERE, (long)__draft, HERE, (long)__name, 0, 0) == 0;
  CALL(unlinkat, HERE, __draft, 0);
  return __is_stored || __lclean_join_run(__name, __run, __length);
}

/* If anything fails, the process's own file stays, and holds the same hits. */
static HELPER void __lclean_fold(void) {
  long __file = OPEN(__lclean_path, READ_WRITE), __size = __file < 0 ? 0 : CALL(lseek, __file, 0, 2), __length = 0, __at;
  long __room = __size + 4 * LONGEST_PATH;
  __lclean_byte *__live = __size > 0 && __size % PAGE == 0 ? __lclean_map(0, __size, SHARED, __file, 0) : 0;
  __lclean_byte *__run = __live && !*COUNTER(__live + RUNNING) ? __lclean_map(0, __room, ANONYMOUS, -1, 0) : 0;
  volatile char *__names = __run ? (volatile char *)__run + __size : 0;
  if (__run) __length = __lclean_pack_run(__live, __size, __run);
  if (__length && __lclean_store_run(__run, __length, __names, __names + 2 * LONGEST_PATH)) {
    CALL(unlinkat, HERE, __lclean_path, 0);
    /* Code that still runs opens a new file. */
    for (__at = 0; __at < __size; __at += __lclean_get(__live + __at + SECTION_SIZE)) __live[__at + IS_OPEN] = 0;
  }
  if (__run) CALL(munmap, __run, __room, 0);
  if (__live) CALL(munmap, __live, __size, 0);
  if (__file >= 0) CALL(close, __file, 0, 0);
}

/* A process that ends without coming here, or that cuts other threads off, may have stopped between two labels. */
static __attribute__((__destructor__(101))) HELPER void __lclean_stop(void) {
  /* The handler must go before its library does. */
  if (__lclean_sees_forks) __lclean_finalise(&__lclean_owner);
  else if (CALL(getpid, 0, 0, 0) != __lclean_owner) return;
  if (__lclean_has_other_threads() || __sync_sub_and_fetch(COUNTER(__lclean_section + RUNNING), 1)) return;
  if (__lclean_sees_forks) __lclean_fold();
}
