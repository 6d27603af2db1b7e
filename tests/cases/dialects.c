// Places where libclang's view is not the whole truth.
// plain: mutants
#include <stdarg.h>
#include <stdlib.h>
#include <tgmath.h>

#define EXPORT(name) int name(int) __attribute__((alias("own_" #name)))
typedef int two __attribute__((vector_size(8)));
struct point { int x, y; };
struct bits { unsigned low : 3; };

static int own_get(int n) {
  if (n == 2) {} /* live */
  return n;
}
EXPORT(get);

void type_generic(int n) {
  long rounded = lround(1e10 * n);
  if (rounded > 0x7fffffffL) {} /* live */
}

void sizes_with_effects(int n, ...) {
  int count = 1;
  static int (*fixed)[++count];
  if (count == 2) {} /* live */
  int (*(*maker)(void))[++count];
  if (count == 3) {} /* live */
}

void elided_braces(int n) {
  struct { char text[4]; int after; } a = {__extension__ "abc", 5};
  if (a.after == 5) {} /* live */
  struct { two pair; int after; } b = {1, 2, 3};
  if (b.after == 3) {} /* live */
  struct { union { struct point first, second; } u; } c = {1, .u.second.y = 2};
  if (c.u.second.x == 0) {} /* live */
}

void promoted(int n) {
  struct bits s = {n};
  if ((0, s.low) - 1 < 0) {} /* live */
}

void function_parameter(int callback(void)) {
  if (!*&callback) {} /* live */
}

static int total(const int *values) { return values[0] + values[1]; }

// Each block here starts where text cannot simply be put in front.
int tight(int n) {
  const int *kept;
  if (n < 0) return 0;
  kept = (int[]){n, 2};
  if (n > 5) n--;
  else{}
  __extension__ long long wide = ({ int t = n; if (n) goto out; t = 5; out: t; });
  do{}while (n-- > 0);
  return total(kept) + wide;
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]);
  get(t);
  type_generic(t);
  sizes_with_effects(t);
  elided_braces(t);
  promoted(t);
  function_parameter(NULL);
  return tight(t);
}
