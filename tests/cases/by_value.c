// Structs that are passed and returned by value, and small local tables, each beside a look-alike that does not hold.
#include <stdlib.h>
#include <string.h>

struct span { int low, high; };

static void ordered(struct span span) {
  if (span.low > span.high) {} /* dead-deep */
  if (span.low == span.high) {} /* live */
}
static void swapped(struct span first, struct span second) {
  if (first.low > first.high) {} /* dead-deep */
  if (second.low > second.high) {} /* live */
}
void pass(int a, int b) {
  struct span span = {a < b ? a : b, a < b ? b : a}, reversed = {span.high, span.low};
  ordered(span);
  swapped(span, reversed);
}

struct parsed { int ok, digit; };
static struct parsed parse(int c) {
  if (c < 1 || c > 5) return (struct parsed){0, c};
  return (struct parsed){1, c};
}
void result(int c) {
  struct parsed parsed = parse(c);
  if (parsed.ok && parsed.digit > 5) {} /* dead-deep */
  if (!parsed.ok && parsed.digit > 5) {} /* live */
  if (parse(c + 1).digit == c) {} /* dead-deep */
  if (parse(c).ok != parse(c + 1).ok) {} /* live */
}

// The callee has a copy, which neither side's later writes reach.
static struct span shared;
static int widen(struct span span) {
  shared.high++;
  if (span.high == shared.high) {} /* dead-deep */
  return span.low = 9;
}
void copy(int a) {
  shared = (struct span){0, a & 7};
  widen(shared);
  if (shared.low == 9) {} /* dead-deep */
  if (shared.high != (a & 7)) {} /* live */
}

static struct span next(struct span span) { return span.low++, span; }
void repeated(int count) {
  struct span span = {0, 0};
  for (int i = 0; i < count; i++) {
    if (span.low == 2) {} /* live */
    span = next(span);
  }
  if (span.low == 3) {} /* live */
}

// The compilers differ in which argument they evaluate first.
static int lift(void) { return shared.low = 1; }
static void beside(struct span span, int other) {
  if (span.low == 0) {} /* any */
  if (span.low == 1) {} /* any */
}
static void before(int other, struct span span) {
  if (span.low == 0) {} /* any */
  if (span.low == 1) {} /* any */
}
void unordered(void) {
  shared.low = 0;
  beside(shared, lift());
  shared.low = 0;
  before(lift(), shared);
}

struct slot { int *target; };
static void fill(struct slot slot) { *slot.target = 4; }
void through_member(void) {
  int value = 0;
  fill((struct slot){&value});
  if (value == 4) {} /* live */
  if (value == 0) {} /* dead-deep */
}

struct gap { char tag; long value; };
static void padded(struct gap gap) {
  if (((unsigned char *)&gap)[1] != 7) {} /* any */
  if (gap.tag != 7) {} /* dead-deep */
}
void padding(void) {
  struct gap gap;
  ((unsigned char *)&gap)[1] = 7;
  gap.tag = 7, gap.value = 0;
  padded(gap);
}

// clang builds these results in the caller's object.
struct large { long a, b, c; };
static void wipe(struct large *large) { large->a = 0; }
static struct large cleaned(void) {
  struct large made __attribute__((cleanup(wipe))) = {1, 2, 3};
  return made;
}
static struct large overwriting(struct large *other) {
  struct large made = {1, 2, 3};
  other->a = 0;
  return made;
}
void in_place(void) {
  struct large first = cleaned();
  if (first.a == 0) {} /* any */
  struct large second = overwriting(&second);
  if (second.a == 0) {} /* any */
  struct large third = overwriting(&first);
  if (third.a == 0) {} /* dead-deep */
}

void local_table(unsigned i) {
  const int sizes[] = {1, 2, 4, 8};
  struct { char unit; short factor; } rows[] = {{'s', 1}, {'m', 60}, {'h', 3600}};
  if (sizes[i & 3] == 3) {} /* dead-deep */
  if (sizes[i & 3] == 8) {} /* live */
  if (rows[i % 3].factor == 0) {} /* dead-deep */
  if (rows[i % 3].unit == 'h') {} /* live */
}
void changed_table(unsigned i) {
  int sizes[] = {1, 2, 4, 8};
  sizes[i >> 1 & 3] = 3;
  if (sizes[i & 3] == 3) {} /* live */
  sizes[0] = 5;
  if (sizes[i & 3] == 5) {} /* live */
  if (sizes[i & 3] == 3) {} /* live */
}
void table_in_pieces(unsigned i) {
  int sizes[] = {1, 2, 4, 8}, third;
  if (((unsigned char *)sizes)[i] == 0) {} /* live */
  memcpy(&third, (char *)sizes + (i & 3), sizeof third);
  if (third > 8) {} /* live */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  pass(n, 3), result(n), copy(n), repeated(n), unordered(), through_member(), padding(), in_place();
  local_table(n), changed_table(n), table_in_pieces(n);
  return 0;
}
