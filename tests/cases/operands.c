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
  into_values(argc, n), sequenced_read(&n), nested_read(&n), nested_index(n & 3);
  return 0;
}
