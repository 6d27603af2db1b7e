// What an access shows about its index, each beside a look-alike that shows nothing.
#include <stdlib.h>

struct pair { int key, value; };
struct record { int length; char first[2]; char second[6]; };
struct message { int length; char text[2]; };
int table[4], grid[2][4], wide[300], sink;
struct pair pairs[3];

void accessed(int i, unsigned u, long l, int k) {
  int local[8] = {0};
  sink = table[i];
  if (i < 0) {} /* dead */
  if (i > 3) {} /* dead */
  if (i == 3) {} /* live */
  local[u] = 1;
  if (u > 7) {} /* dead */
  if (u == 7) {} /* live */
  pairs[l].value++;
  if (l == 3) {} /* dead */
  sink = table[k - 1];
  if (k == 0) {} /* dead */
  if (k == 4) {} /* live */
}

void filled(int count) {
  int stack[8], top = 0;
  for (int i = 0; i < count; i++) stack[top++] = i;
  if (top > 8) {} /* dead */
  if (top == 8) {} /* live */
}

void nested(int count) {
  int stack[8], top = 0, steps = 0;
  for (int i = 0; i < count; i++) {
    stack[top++] = i;
    stack[steps &= 7] = i;
    for (int j = 0; j < count; j++) steps += top;
  }
  if (top > 8) {} /* dead */
  if (steps > 8) {} /* live */
}

void wrapped(int count) {
  int stack[8], top = 0;
  for (int i = 0; i < count; i++) {
    int next = top + 1;
    top &= 7;
    stack[top] = i;
    top = next;
  }
  if (top > 8) {} /* live */
}

void not_accessed(int i) {
  int *end = &table[i];
  if (i == 4) {} /* live */
  sink = (int)sizeof table[i + 1] + __builtin_constant_p(table[i + 1]);
  if (i == 4 && end) {} /* live */
  if (i < 4 && table[i] > 9) sink++;
  if (i == 5 - 1) {} /* live */
}

void changed_since(int i, signed char narrow) {
  table[i++] = 1;
  if (i == 4) {} /* live */
  wide[narrow] = 1;
  if (narrow == 127) {} /* live */
}

void other_pointers(int parameter[2], int i, int back) {
  parameter[i] = 1;
  if (i == 3) {} /* live */
  (table + 3)[back] = 1;
  if (back < 0) {} /* live */
  *(table + 3 - i) = 1;
  ((char *)table)[i + 8] = 0;
  if (i == 3) {} /* live */
}

void running_on(struct record *record, struct message *message, int i) {
  record->first[i] = 1;
  message->text[i] = 1;
  grid[0][i] = 1;
  if (i == 7) {} /* live */
}

static int leave_if(int now) {
  if (now) exit(0);
  return 0;
}

static int report(int i) {
  if (i == 4) {} /* live */
  return leave_if(i == 4);
}

// The call may come first, and then there is no access.
void beside_an_exit(int i) {
  table[i] = report(i);
}

int main(int argc, char **argv) {
  int n = atoi(argv[argc - 1]);
  struct record record;
  accessed(n & 3, (unsigned)n, n % 3, 1 + (n & 3));
  filled(n + 1);
  nested(n + 1);
  wrapped(n + 4);
  not_accessed(n % 5);
  changed_since(n & 3, (signed char)(120 + n));
  other_pointers(table, n & 3, -(n & 3));
  running_on(&record, malloc(sizeof(struct message) + 8), n);
  beside_an_exit(n % 5);
  return 0;
}
