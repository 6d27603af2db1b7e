// What the bodies of callees and the invariants of loops show, each beside a look-alike that does not hold.
#include <stddef.h>
#include <stdlib.h>

static int skip_comma(const char *text, size_t *at, size_t size) {
  size_t i = *at;
  while (i < size && text[i] == ' ') i++;
  if (i >= size || text[i] != ',') return 0;
  i++;
  while (i < size && text[i] == ' ') i++;
  if (i >= size) return 0;
  *at = i;
  return 1;
}
void out_parameter(const char *text, size_t at, size_t size) {
  if (!skip_comma(text, &at, size)) return;
  if (at >= size) {} /* dead-deep */
  if (at + 1 == size) {} /* live */
}

static int skip_word(const char *text, size_t *at, size_t size) {
  size_t i = *at;
  if (i >= size) return 0;
  while (i < size && text[i] != ' ') i++;
  *at = i;
  return 1;
}
void may_reach_the_end(const char *text, size_t at, size_t size) {
  if (!skip_word(text, &at, size)) return;
  if (at >= size) {} /* live */
  if (at > size) {} /* dead-deep */
}

static int find(const int *items, int count, int wanted) {
  for (int i = 0; i < count; i++)
    if (items[i] == wanted) return i;
  return -1;
}
static int find_either(const int *items, int count, int a, int b) {
  int at = find(items, count, a);
  return at < 0 ? find(items, count, b) : at;
}
void result_and_argument(const int *items, int count, int wanted) {
  int at = find_either(items, count, wanted, 5);
  if (at < 0) return;
  if (at >= count) {} /* dead-deep */
  if (at == count - 1) {} /* live */
}

static void order(int *low, int *high, int rounds) {
  while (rounds-- > 0) *low ^= 1;
  *low = 1, *high = 2;
}
void aliased(int *a, int *b, int rounds) {
  order(a, b, rounds);
  if (*a == *b) {} /* live */
}

__attribute__((weak)) int replaceable(int count) {
  int i = 0;
  while (i < count) i++;
  return i;
}
void not_the_body(int count) {
  if (count > 0 && replaceable(count) > count) {} /* open */
}

void under_a_flag(const char *text, size_t size) {
  int depth = 0, too_deep = 0;
  for (size_t i = 0; i < size && !too_deep; i++) {
    if (depth >= 3) {} /* dead-deep */
    if (depth == 2) {} /* live */
    if (text[i] == '[' && ++depth == 3) too_deep = 1;
    if (text[i] == ']' && depth > 0) depth--;
  }
}

void flag_not_always_set(const char *text, size_t size) {
  int depth = 0, too_deep = 0;
  for (size_t i = 0; i < size && !too_deep; i++) {
    if (depth >= 3) {} /* live */
    if (text[i] == '[' && ++depth == 3) too_deep = 1;
    if (text[i] == '{') depth++;
  }
}

void not_on_entry(const char *text, size_t size, int depth) {
  int too_deep = 0;
  for (size_t i = 0; i < size && !too_deep; i++) {
    if (depth >= 3) {} /* live */
    if (text[i] == '[' && ++depth == 3) too_deep = 1;
  }
}

void two_counters(char *text, size_t size) {
  size_t to = 0;
  for (size_t from = 0; from < size; from++) {
    if (to > from) {} /* dead-deep */
    if (to == from) {} /* live */
    if (text[from] != ' ') text[to++] = text[from];
  }
}

void one_overtakes(const char *text, size_t size) {
  size_t to = 0;
  for (size_t from = 0; from < size; from++) {
    if (to > from) {} /* live */
    to += text[from] == ' ' ? 2 : 1;
  }
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]), items[] = {1, 2, 3}, one;
  char text[] = "a b";
  out_parameter(" , x", 0, 4), may_reach_the_end("ab", 0, 2), result_and_argument(items, 3, n), aliased(&one, &one, 0);
  not_the_body(n), under_a_flag("[[[[", 4), flag_not_always_set("{{{{", 4), not_on_entry("a", 1, n);
  one_overtakes(text, 3), two_counters(text, 3);
  return 0;
}
