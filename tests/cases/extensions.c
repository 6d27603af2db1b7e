// GNU extensions and the newer standards.
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>

#define likely(x) __builtin_expect(!!(x), 1)
#define KIND(x) _Generic((x), int: 1, long: 2, default: 3)

typedef int quad __attribute__((vector_size(16)));
struct __attribute__((packed)) tight { char tag; int value; };
struct shape { int sides; union { struct { short w, h; }; int both; }; };
struct list { int length; int items[]; };
static const struct list primes = {2, {2, 3}};
static _Thread_local int per_thread;
static int cleaned, early, first_name;
extern int second_name __attribute__((alias("first_name")));
extern int absent __attribute__((weak));

static void clean(int *p) { cleaned = *p; }
__attribute__((constructor)) static void prepare(void) { early = 1; }
__attribute__((noreturn)) void fail(void) { exit(1); }
__attribute__((weak)) int replaceable(void) { return 1; }

void expressions(int n) {
  int chosen = n ?: 5;
  if (chosen == 0) {} /* dead */
  if (chosen == 3) {} /* live */
  if (likely(n > 9 && n < 3)) {} /* dead */
  int kind = KIND(1L);
  if (kind != 2) {} /* dead */
  int *pair = (int[]){n, 4};
  if (pair[1] != 4) {} /* dead */
  int length = n + 1, calls = 0;
  int vla[length];
  if (sizeof vla == 8) {} /* live */
  (void)sizeof(int[++calls]);
  if (calls == 1) {} /* live */
}

void layouts(int n) {
  struct shape s = {.h = 2, .sides = n};
  if (s.w != 0) {} /* dead */
  if (s.both == 2 << 16) {} /* live */
  int twice[3] = {[0] = 1, [0] = 2, [1 ... 2] = 3};
  if (twice[0] == 2) {} /* live */
  struct tight t = {1, -1};
  if (((unsigned char *)&t)[1] != 255) {} /* dead */
  if (primes.items[n & 1] == 3) {} /* live */
}

void builtins(int n, double d) {
  int sum, wrapped = __builtin_add_overflow(n, 0x7ffffffe, &sum);
  if (wrapped) {} /* live */
  if (__builtin_isnan(d)) {} /* open */
  if (__builtin_popcount(n) > 32) {} /* dead */
}

void wide_types(int n) {
  __int128 big = (__int128)n << 70;
  if (big > 1) {} /* live */
  quad v = {0, 0, 0, 0};
  v[1] = n;
  if (v[1] == 2) {} /* live */
  _Complex double z = 0;
  __imag__ z = n;
  if (z != 0) {} /* live */
}

void attributes(int n) {
  cleaned = 0;
  { __attribute__((cleanup(clean))) int guard = 7; }
  if (cleaned == 7) {} /* live */
}

void volatile_member(void) {
  static struct { volatile int flag; } device;
  __typeof__(device) first = device, second = device;
  if (*(int *)&first != *(int *)&second) {} /* open */
}

void linkage(int n) {
  if (early) {} /* live */
  first_name = 0;
  second_name = 1;
  if (*(volatile int *)&first_name == 1) {} /* live */
  if (!&absent) {} /* live */
  if (replaceable() != 1) {} /* open */
  per_thread = n;
  if (per_thread != n) {} /* dead */
  if (n == 7) fail();
  if (n == 7) {} /* dead */
}

void outside_the_model(int n) {
  int x = 0;
  __asm__("" : "=r"(x) : "0"(n));
  if (x == 2) {} /* live */
  volatile int device = 0;
  if (device) {} /* open */
  atomic_int counter = 0;
  if (atomic_fetch_add(&counter, n) == 0) {} /* live */
  if (atomic_load(&counter) == 3) {} /* live */
  __asm__ goto("" : : : : skipped);
  return;
skipped:
  if (n == 1) {} /* open */
}

int sum(int count, ...) {
  va_list rest;
  va_start(rest, count);
  int first = va_arg(rest, int), second = va_arg(rest, int);
  va_end(rest);
  if (first != second) {} /* live */
  return first + second;
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]);
  expressions(t);
  layouts(t);
  builtins(t, t);
  wide_types(t);
  attributes(t);
  outside_the_model(t);
  sum(2, t, 1);
  linkage(t);
  return 0;
}
