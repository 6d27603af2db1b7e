/* The runtime for targets without an operating system, of which each instrumented unit has a private copy. It needs no
   library, constructor or section of its own: all its state is in `.bss`. It is GNU C89.

   A unit's flags lie in a record that names the unit, so that they can be found in a dump of the memory. The first
   function to be entered puts the unit on a list, which `lclean_dump` walks. `dumps.rs` describes the records and the
   lines. lclean defines FLAGS, STAMP_BYTES and perhaps BYTE_FLAGS before this text. */

/* Flags share a byte only where an interrupt cannot undo the setting of one. */
#if __GCC_ATOMIC_CHAR_LOCK_FREE == 2 && !defined BYTE_FLAGS
#define FLAG_BITS 1
#else
#define FLAG_BITS 8
#endif
#define HEADER 30
#define RECORD (HEADER + (FLAGS * FLAG_BITS + 7) / 8 + 2)
#define LEVELS 3
#define GUARD_AT 5
#define COUNTS_AT 9
#define BYTES_IN_LINE 24
#define OUT_OF_LINE __attribute__((__noinline__)) HELPER

typedef volatile unsigned char __lclean_byte;

struct __lclean_link {
  volatile struct __lclean_link *__next;
  __lclean_byte *__record, *__end;
};

/* Code that interrupts the joining of a list joins the next one, so no list needs a lock or an atomic instruction. */
volatile struct {
  unsigned char __record[COUNTS_AT + 2 * LEVELS], __level;
  volatile struct __lclean_link *__lists[LEVELS];
} __lclean_units __attribute__((__weak__));

static volatile struct __lclean_link __lclean_link;
static __lclean_byte __lclean_record[RECORD], __lclean_is_joining, __lclean_has_joined;

static __inline__ HELPER void __lclean_hit(unsigned long __flag) {
#if FLAG_BITS == 1
  __lclean_byte *__byte = __lclean_record + HEADER + __flag / 8;
  unsigned char __bit = 1 << __flag % 8;
  if (!(*__byte & __bit)) __atomic_fetch_or(__byte, __bit, __ATOMIC_RELAXED);
#else
  __lclean_record[HEADER + __flag] = 1;
#endif
}

/* Byte by byte, so that the program's own image holds nothing that looks like a record. */
static HELPER void __lclean_mark(__lclean_byte *__record, unsigned char __kind) {
  __record[4] = 1, __record[3] = __kind, __record[2] = 'c', __record[1] = 'l', __record[0] = 0xc1;
}

static HELPER unsigned __lclean_count(unsigned __level) {
  __lclean_byte *__count = __lclean_units.__record + COUNTS_AT + 2 * __level;
  return __count[0] | (unsigned)__count[1] << 8;
}

/* It follows no pointer, as start-up code comes here while `.bss` holds anything. */
static OUT_OF_LINE void __lclean_join(void) {
  static const unsigned char __about[] = {FLAG_BITS, FLAGS & 255, FLAGS >> 8 & 255, FLAGS >> 16 & 255, FLAGS >> 24, STAMP_BYTES};
  unsigned __level = __lclean_units.__level, __at, __count;
  if (__lclean_is_joining || __level >= LEVELS) return;
  __lclean_is_joining = 1;
  if (!__lclean_has_joined) {
    for (__at = 0; __at < sizeof __about; __at++) __lclean_record[5 + __at] = __about[__at];
    __lclean_record[RECORD - 2] = 0xc1, __lclean_record[RECORD - 1] = 'E';
    __lclean_mark(__lclean_record, 'U');
    __lclean_mark(__lclean_units.__record, 'L');
    __lclean_link.__record = __lclean_record, __lclean_link.__end = __lclean_record + RECORD;

    __lclean_units.__level = __level + 1;
    __lclean_link.__next = __lclean_units.__lists[__level];
    __lclean_units.__lists[__level] = &__lclean_link;
    __count = __lclean_count(__level) + 1;
    __lclean_units.__record[COUNTS_AT + 2 * __level] = __count;
    __lclean_units.__record[COUNTS_AT + 2 * __level + 1] = __count >> 8;
    __lclean_units.__level = __level;
    __lclean_has_joined = 1;
  }
  __lclean_is_joining = 0;
}

static __inline__ HELPER void __lclean_enter(void) {
  if (__builtin_expect(!__lclean_has_joined, 0)) __lclean_join();
}

#ifndef HAS_OWN_DUMP
struct __lclean_writer {
  void (*__put)(int);
  __lclean_u32 __crc;
  unsigned __line;
};

/* CRC-32 without a table. With `?:` in place of the mask, gcc 12 for ARM drops half of the constant at -O1. */
static OUT_OF_LINE void __lclean_send(struct __lclean_writer *__writer, unsigned char __character) {
  int __bit;
  __writer->__crc ^= __character;
  for (__bit = 0; __bit < 8; __bit++) __writer->__crc = __writer->__crc >> 1 ^ (0xedb88320UL & -(__writer->__crc & 1));
  __writer->__put(__character);
}

static OUT_OF_LINE void __lclean_send_byte(struct __lclean_writer *__writer, unsigned char __byte) {
  __lclean_send(__writer, "0123456789abcdef"[__byte >> 4]);
  __lclean_send(__writer, "0123456789abcdef"[__byte & 15]);
}

/* The checksum runs on from line to line, so that lines of two dumps cannot be taken for one. */
static OUT_OF_LINE void __lclean_send_line(struct __lclean_writer *__writer, __lclean_byte *__at, __lclean_byte *__end) {
  const char *__start = "@lclean1:";
  __lclean_u32 __crc;
  int __byte;
  while (*__start) __lclean_send(__writer, *__start++);
  __lclean_send_byte(__writer, __writer->__line >> 8);
  __lclean_send_byte(__writer, __writer->__line++);
  __lclean_send(__writer, ':');
  while (__at != __end) __lclean_send_byte(__writer, *__at++);
  __lclean_send(__writer, ':');
  for (__crc = ~__writer->__crc, __byte = 0; __byte < 4; __byte++, __crc <<= 8) __lclean_send_byte(__writer, __crc >> 24);
  __writer->__put('\n');
}

__attribute__((__weak__)) HELPER void lclean_dump(void (*__put)(int)) {
  struct __lclean_writer __writer;
  volatile struct __lclean_link *__unit;
  __lclean_byte *__guard = __lclean_units.__record + GUARD_AT, *__at, *__end;
  unsigned __level, __left;
  __writer.__put = __put, __writer.__crc = 0xffffffffUL, __writer.__line = 0;
  __lclean_send_line(&__writer, __guard, __guard + 4);
  /* Nothing writes the guard. Unless it is zero, `.bss` was never cleared and the lists lead anywhere. */
  for (__level = 0; __level < LEVELS && !(__guard[0] | __guard[1] | __guard[2] | __guard[3]); __level++) {
    /* In this order, a unit that an interrupt adds meanwhile does not push the last one out. */
    __unit = __lclean_units.__lists[__level];
    for (__left = __lclean_count(__level) + 1; __unit && __left--; __unit = __unit->__next)
      for (__at = __unit->__record; __at != __unit->__end; __at = __end) {
        __end = __unit->__end - __at > BYTES_IN_LINE ? __at + BYTES_IN_LINE : __unit->__end;
        __lclean_send_line(&__writer, __at, __end);
      }
  }
  __lclean_send_line(&__writer, 0, 0);
}
#endif
