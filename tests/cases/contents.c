// What callers and callees know of memory, each beside a look-alike that does not hold.
#include <stdlib.h>

struct box { int kind, size; int *data; };
static struct { int mode, count; char name[4]; } settings = {1, 0};
static unsigned char states[8], mixed[8];
static int level, debugging, tracing, storage, turn;

// The loops keep these functions from being inlined.
#define SPIN for (int i = 0; i < 2; i++)

static void given(struct box *b) {
  if (b->kind != 1) {} /* dead */
  if (b->size > 5) {} /* dead */
  if (b->size == 5) {} /* live */
  if (level < 2) {} /* dead */
}

static void given_a_member(int *size) {
  if (*size > 5) {} /* dead */
  if (*size != 1) {} /* live */
}

static void given_after_alias(struct box *b) {
  if (b->kind != 1) {} /* live */
}

static void given_by_two(struct box *b) {
  if (b->kind == 2) {} /* live */
  if (b->kind == 3) {} /* dead */
}

static void given_then_moved(int *p) {
  p++;
  given_a_member(p);
}

static void given_a_byte(int *p) {
  if (*p != 1) {} /* live */
}

static int given_in_any_order(void) {
  if (turn == 2) {} /* open */
  if (turn == 1) {} /* open */
  return 0;
}

static int first_of(int a, int b) { return a + b; }

void callers(struct box *b, int *other, int n) {
  b->kind = 1;
  level = n + 2;
  if (b->size > 5 || level < 2) return;
  given(b);
  given_a_member(&b->size);
  given_then_moved(&b->kind);
  given_by_two(b);
  *other = 2;
  given_after_alias(b);
  struct box own = {.kind = 2};
  given_by_two(&own);
  own.kind = 1;
  ((char *)&own.kind)[1] = n;
  given_a_byte(&own.kind);
  turn = 1;
  if (n > 7) first_of(turn = 2, given_in_any_order());
}

static int open_box(struct box *b, int n) {
  SPIN if (n == 3) return -1;
  b->data = &storage;
  return 0;
}

static int open_sloppily(struct box *b, int n) {
  SPIN if (n == 3) return 0;
  b->data = &storage;
  return 0;
}

static int set_then_move(int *p) {
  SPIN p++;
  *p = 4;
  return 0;
}

static void set_both(int *a, int *b) {
  SPIN *a = 1;
  *a = 1;
  *b = 2;
}

static int is_small(int n) {
  SPIN if (n > 4) return 0;
  if (n > 4) return 0;
  return 1;
}

static int shrinks(int n) {
  while (n > 4) n--;
  return 1;
}

static int read_it(int *p) {
  SPIN;
  return *p;
}

static int read_if(int *p, int n) {
  SPIN if (n) return *p;
  return 0;
}

static void opened(struct box *b) {
  if (!b->data) {} /* dead */
}

static void perhaps_opened(struct box *b) {
  if (!b->data) {} /* live */
}

void callees(struct box *b, int *p, int *q, int n) {
  b->data = NULL;
  int status = open_box(b, n);
  if (status == 0) opened(b);
  perhaps_opened(b);
  if (status == 0 && !b->data) {} /* dead */
  if (status != 0 && !b->data) {} /* live */
  if (open_sloppily(b, n) == 0 && !b->data) {} /* live */
  int row[3] = {0};
  set_then_move(row);
  if (row[0] != 4) {} /* live */
  set_both(p, q);
  if (*q != 2) {} /* dead */
  if (*p != 1) {} /* live */
  if (is_small(n) && n > 4) {} /* dead */
  if (shrinks(n) && n > 4) {} /* live */
}

void dereferenced(int *p, int *maybe, int n) {
  read_it(p);
  if (!p) {} /* dead */
  read_if(maybe, n);
  if (!maybe) {} /* live */
}

static void never_called(void) { debugging = 1; }

static void configure(int option) {
  if (option == 1) tracing = 1;
  if (option == 9) debugging = 2;
}

void globals(int n) {
  if (settings.mode > 2) {} /* dead */
  if (settings.mode == 2) {} /* live */
  if (settings.count > 2) {} /* live */
  if (states[n] > 3) {} /* dead */
  if (states[n] == 3) {} /* live */
  if (mixed[1] > 3) {} /* live */
  if (debugging) {} /* dead */
  if (tracing) {} /* live */
  settings.mode = 2;
  settings.count += n;
  states[n] = n & 3;
  mixed[1] = 1;
  __builtin_memset(mixed, 9, 2);
  configure(n & 1);
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]), a = 0, b = 0;
  struct box box = {.size = t};
  callers(&box, t & 1 ? &box.kind : &a, t);
  callees(&box, &a, t & 1 ? &a : &b, t);
  dereferenced(&a, t ? &a : NULL, t);
  SPIN globals(t);
  return 0;
}
