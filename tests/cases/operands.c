// What happens within one expression: an operand ends the run, or a pointer leads into a value.
#include <stdlib.h>

static int table[4];
static int same(int value) { return value; }
static void stop_at_null(int *pointer) { if (!pointer) exit(0); }
static void stop_beyond(int index) { if (index >= 4) exit(0); }
static void look_at_pointer(int *pointer) {
  if (!pointer) {} /* open */
}
static void look_at_index(int index) {
  if (index == 6) {} /* open */
}
static void look_afterwards(int *pointer) {
  if (!pointer) {} /* dead */
}

// The read need not come before the calls, though it is nested more deeply than the one that stops.
int nested_read(int *pointer) {
  return (same(*pointer) + (look_at_pointer(pointer), 1)) + (stop_at_null(pointer), 1);
}
int nested_index(int index) { return (same(table[index]) + (look_at_index(index), 1)) + (stop_beyond(index), 1); }
int sequenced_read(int *pointer) {
  return (same(*pointer), look_afterwards(pointer), 1) + (stop_at_null(pointer), 1);
}

// A store may come before the read that would bound its value, and the handler sees it.
struct log { unsigned last; };
static struct log *journal;
static void at_end(void) {
  if (journal->last > 3) {} /* open */
}
static int checked(unsigned index) { return stop_beyond(index), 0; }
static void take(int entry, int status, int index) {}
void logged(unsigned index) { take(table[index], checked(index), journal->last = index); }

// Also in a list with a range or an overridden member, one item may read what another stores.
static int after_range(int count) {
  if (count) {} /* any */
  return count;
}
static int after_override(int count) {
  if (count) {} /* any */
  return count;
}
void lists(void) {
  int count = 0, other = 0;
  int ranged[4] = {[0 ... 1] = 7, [2] = count++, [3] = after_range(count)};
  struct { int a, b; } overridden = {.a = 0, .a = other++, .b = after_override(other)};
}

static int calls;
__attribute__((pure)) static int counting(int value) { return calls++, value; }
static int honestly_counting(int value) { return calls++, value; }
void dropped(void) {
  int hint = 1;
  calls = 0, counting(1);
  if (calls == 0) {} /* any */
  calls = 0, honestly_counting(1);
  if (calls == 0) {} /* dead */
  __builtin_expect(0, hint++);
  if (hint == 1) {} /* any */
}

struct wrapped { int items[1]; };
void into_values(int which, int start) {
  struct wrapped one, other;
  int value, round = 0;
  do {
    const int *first, *second;
    one.items[0] = other.items[0] = start + round;
    value = (first = (0, one).items, second = (0, other).items, *(which ? first : second));
    if (value == 5 && round == 0) {} /* live */
  } while (++round < 3);
  if (value == 5) {} /* live */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  into_values(argc, n), sequenced_read(&n), nested_read(&n), nested_index(n & 3), lists(), dropped();
  journal = calloc(1, sizeof *journal);
  if (journal && !atexit(at_end)) logged(n & 3);
  return 0;
}
