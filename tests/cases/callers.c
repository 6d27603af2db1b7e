// What the formulas of all callers show, each beside a look-alike where one caller does not.
#include <setjmp.h>
#include <stdlib.h>

int gap, ready, low_mark, high_mark;
static volatile int opaque;
static void (*volatile hook)(void);

static int climb(void) {
  if (gap < 300) {} /* dead-deep */
  if (gap == 601) {} /* live */
  return gap;
}
int through_a_flag(void) {
  int enabled = ready && gap > 600;
  return enabled ? climb() : 0;
}

static void lower_gap(void) { gap = 0; }
static int climb_late(void) {
  if (gap < 300) {} /* live */
  return gap;
}
int with_unknown_code_between(void) {
  int enabled = ready && gap > 600;
  hook();
  return enabled ? climb_late() : 0;
}

static int span(int low, int high) {
  if (low > high) {} /* dead-deep */
  if (low == high) {} /* live */
  return high ^ low;
}
int both_ordered(int a, int b) { return a < b ? span(a, b) : span(b, a); }

static int loose_span(int low, int high) {
  if (low > high) {} /* live */
  return high ^ low;
}
int one_ordered(int a, int b) { return a < b ? loose_span(a, b) : 0; }
int one_not(int a, int b) { return loose_span(a, b); }

int public_span(int low, int high) {
  if (low > high) {} /* open */
  return high ^ low;
}
static int taken_span(int low, int high) {
  if (low > high) {} /* live */
  return high ^ low;
}
static int (*volatile span_hook)(int, int) = taken_span;
int not_all_known(int a, int b) { return a < b ? public_span(a, b) + taken_span(a, b) : span_hook(a, b); }

static void innermost(unsigned at, unsigned size) {
  if (at >= size) {} /* dead-deep */
  if (at + 1 == size) {} /* live */
}
static void inner(unsigned size, unsigned at) { innermost(at, size); }
static void outer(unsigned at, unsigned size) { inner(size, at); }
void three_levels(unsigned size) {
  for (unsigned at = 0; at < size; at++) outer(at, size);
}

static void second_round(int a, int b) {
  if (a != b) {} /* live */
}
void in_a_later_iteration(int a) {
  for (int i = 0, b = a; i < 2; i++, b++) second_round(a, b);
}

static void shrink(int low, int high, int fuel) {
  if (low > high) {} /* live */
  if (fuel) shrink(low + 1, high, fuel - 1);
}
static void halve(unsigned low, unsigned high) {
  if (low > high) {} /* dead-deep */
  if (low < high) halve(low + 1, high);
}
void recursive(int a, int b) {
  if (0 <= a && a <= b) shrink(a, b, 3), halve(a, b);
}

static int marks(void) {
  if (low_mark > high_mark) {} /* any */
  return 0;
}
static int raise_low(void) { return low_mark = high_mark + 1; }
static int add(int a, int b) { return a + b; }
int in_either_order(void) {
  if (low_mark > high_mark) return 0;
  int sum = add(marks(), raise_low());
  low_mark = high_mark;
  return sum;
}
static int other_marks(void) {
  if (low_mark > high_mark) {} /* any */
  return 0;
}
int in_the_other_order(void) { return low_mark > high_mark ? 0 : add(raise_low(), other_marks()); }

static jmp_buf again;
static void after_jump(void) {
  if (low_mark != high_mark) {} /* live */
}
void returns_twice(void) {
  low_mark = high_mark = opaque;
  if (setjmp(again)) {
    after_jump();
    return;
  }
  low_mark++;
  longjmp(again, 1);
}

struct node { struct node *next; };
static void unlink_node(struct node *node) {
  if (!node) {} /* dead-deep */
}
static void unlink_last(struct node *node) {
  if (!node) {} /* live */
}
void drain(struct node *node, int n) {
  int found = node != NULL;
  for (; n > 0 && found; n--) found = (node = node->next) != NULL;
  if (found) unlink_node(node);
  else unlink_last(node);
}

static void scan(text, end) const char *text; char end; {
  if (*text != end && *text == 0) {} /* dead-deep */
}
static void narrow(byte) unsigned char byte; {
  if (byte == 1) {} /* live */
  if (byte == 2) {} /* dead-deep */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  struct node last = {0}, first = {&last};
  hook = lower_gap, gap = 600 + n, ready = 1;
  through_a_flag(), with_unknown_code_between(), both_ordered(n, 3), one_ordered(n, 3), one_not(n, 3);
  not_all_known(n, 3), three_levels(n), in_a_later_iteration(n), recursive(n, 4);
  in_either_order(), in_the_other_order(), returns_twice(), drain(&first, n), scan("x", 0), narrow(257);
  return 0;
}
