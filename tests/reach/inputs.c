/* What a test has to make up. */
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

struct node { struct node *next; int key; };
struct point { short x, y; };
struct flags { unsigned mode : 3, ready : 1; int level : 5; };
struct value { enum { NUMBER, TEXT } tag; union { double number; const char *text; }; };
struct reader { const unsigned char *at, *end; };
struct codec { void *state; int (*fill)(void *, int *); };
struct private_state { long magic; struct codec *owner; };

static int limit;
static const unsigned char CLASSES[256] = {['a'] = 1, [200] = 2};

int magic(unsigned word, int a, int b) {
  if ((word ^ 0x1badb002) * 3 == 0xdeadbeef) return 1;
  if (a > 1000 && b > 1000 && a - b == 77777) return 2;
  return 0;
}

int third_key(const struct node *list) {
  int count = 0;
  for (; list; list = list->next)
    if (++count == 3 && list->key == -42) return 1;
  return 0;
}

static int keyword(const char *word) {
  if (!strcmp(word, "volatile")) return 1;
  if (strlen(word) == 7 && strchr(word, '=')) return 2;
  return CLASSES[(unsigned char)word[0]] == 2 ? 3 : 0;
}

int (*const KEYWORD)(const char *) = keyword;

int sum(const int *items, size_t count) {
  int total = 0;
  for (size_t index = 0; index < count; index++) total += items[index] & 0xff;
  return total > 600 ? -1 : total;
}

struct point mirrored(struct point point) {
  if (point.x < 0 && point.y == 9) point.x = 0;
  return point;
}

int bits(struct flags *flags) {
  if (flags->mode == 5 && flags->level < -3) flags->ready = 1;
  return flags->ready ? 1 : 2;
}

int is_blank(const struct value *given) {
  struct value copy = *given;
  if (copy.tag == TEXT) return !copy.text || !*copy.text;
  return copy.number > -0.5 && copy.number < 0.5;
}

int read_pair(struct reader *reader) {
  if (reader->end - reader->at < 2) return -1;
  reader->at += 2;
  return reader->at == reader->end ? 0 : reader->at[-1];
}

int refill(struct codec *codec) {
  struct private_state *state = codec->state;
  int count;
  if (!state || state->owner != codec || state->magic != 0x5eed) return -1;
  if (!codec->fill || codec->fill(state, &count) != 7) return -2;
  return count == 99 ? 1 : 0;
}

int mode = 1;
int is_off(int (*huge)[1 << 30]) { return mode == 0 && huge; }

void set_limit(int most) { limit = most; }
int is_over(int count) { return limit == 12 && count > limit; }

int once(void) {
  static int is_done;
  if (is_done) return 0;
  return is_done = 1;
}

int debounced(int is_pressed) {
  static enum { UP, DOWN, HELD } state;
  static int ticks;
  if (state == UP && is_pressed == 1) state = DOWN;
  else if (state == DOWN && is_pressed == 2) state = HELD;
  return state == HELD && ++ticks > 20;
}

const char *name_of(int code) { return code == 404 ? "not found" : "other"; }

int largest(int count, ...) {
  va_list list;
  int best = 0;
  va_start(list, count);
  while (count-- > 0)
    if (va_arg(list, int) > 50) best++;
  va_end(list);
  return best;
}
