// A copy or an initialiser may leave anything in the padding, also where another type has a member.
#include <stdlib.h>

struct plain { char tag; long value; };
struct finer { char tag, kind; long value; };
struct box { long first[2]; union { struct plain plain; struct finer finer; } either; };
struct item { char kind; };
struct list { long first[2], count; char flag; struct item items[]; };

static struct box *box;
static struct list *list;

void make(int n) {
  struct box *new_box = malloc(sizeof *new_box);
  if (!new_box) exit(1);
  new_box->either.plain = (struct plain){n & 3, n};
  box = new_box;
}
void make_list(int n) {
  struct list *new_list = malloc(sizeof *new_list + 4);
  if (!new_list) exit(1);
  *new_list = (struct list){{n, n}, n, n & 3};
  list = new_list;
}
void use(void) {
  if (box->either.finer.kind == 77) {} /* open */
  if (list->items[0].kind == 77) {} /* open */
}

void through_a_pointer(struct box *any, int n) {
  struct finer *finer = &any->either.finer;
  any->either.plain = (struct plain){n & 3, 7};
  if (finer->kind == 77) {} /* open */
  if (finer->tag == 77) {} /* dead */
  if (finer->value == 77) {} /* dead */
}
void in_the_tail(struct list *any, int n) {
  *any = (struct list){.count = n};
  if (any->items[0].kind == 77) {} /* open */
  if (any->first[1] == 77) {} /* dead */
}
void in_an_array(void) {
  struct plain both[2] = {{1}};
  if (((struct finer *)both)[1].kind == 77) {} /* open */
  if (both[1].value == 77) {} /* dead */
}
void far_out(void) {
  struct { long first[9]; struct plain last; } large = {{1}};
  if (((struct finer *)&large.last)->kind == 77) {} /* open */
  if (large.last.value == 77) {} /* dead */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  make(n), make_list(n), use(), in_an_array(), far_out();
  through_a_pointer(calloc(1, sizeof *box), n), in_the_tail(calloc(1, sizeof *list + 4), n);
  return 0;
}
