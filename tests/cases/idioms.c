// Counters, tables of pointers, strings and long callers, each beside a look-alike of which less holds.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned fill, overfill, stepping;
static int depth, unguarded;
void up(void) {
  if (fill != 4) fill++;
  if (overfill <= 4) overfill++;
  if (stepping != 3) stepping += 2;
  if (depth < 4) depth++;
  if (unguarded < 4) unguarded++;
}
void down(void) {
  if (fill) fill--;
  if (overfill) overfill--;
  if (depth > 0) depth--;
  unguarded--;
}
void counted(void) {
  if (fill > 4) {} /* dead-deep */
  if (fill == 4) {} /* live */
  if (overfill > 4) {} /* live */
  if (stepping > 4) {} /* live */
  if (depth < 0 || depth > 4) {} /* dead-deep */
  if (unguarded < -1) {} /* live */
}

static struct { unsigned head; int items[4]; unsigned count; } queue, short_queue;
void enqueue(int item) {
  if (queue.count != 4) queue.items[queue.head] = item, queue.head = (queue.head + 1) % 4, queue.count++;
}
void enqueue_beyond(int item, unsigned at) {
  if (short_queue.count != 4) ((int *)&short_queue)[1 + at % 5] = item, short_queue.count++;
}
void dequeue(void) {
  if (queue.count > 4) {} /* dead-deep */
  if (short_queue.count > 4) {} /* live */
  if (queue.count) queue.count--;
}

struct ring { unsigned char count, spilling; };
static struct ring rings[2];
static void put(struct ring *ring) {
  if (ring->count >= 3) return;
  ring->count++;
  ring->spilling = ring->spilling == 2 ? 0 : ring->spilling + ring->count;
}
static void take(struct ring *ring) {
  if (ring->count > 3) {} /* dead-deep */
  if (ring->spilling > 4) {} /* live */
  if (ring->count) ring->count--;
}
void use_rings(int n) {
  struct ring *ring = &rings[n & 1];
  for (int i = 0; i < n; i++) put(ring), put(ring), take(ring);
}

static int one(void) { return 1; }
int absent(void) __attribute__((weak));
static const struct { const char *name; int arguments; int (*run)(void); } commands[] = {{"a", 1, one}, {"b", 3, one}, {"c", 0, one}};
static const char *const with_hole[3] = {"a", "b"}, *changing[] = {"a", "b", "c"};
static int (*const hooks[])(void) = {one, absent, one};
void tables(unsigned index) {
  if (index > 2) return;
  if (!commands[index].name) {} /* dead-deep */
  if (!commands[index].run) {} /* dead-deep */
  if (commands[index].arguments == 2) {} /* dead-deep */
  if (commands[index].arguments == 3) {} /* live */
  if (!with_hole[index]) {} /* live */
  if (!hooks[index]) {} /* live */
  changing[1] = NULL;
  if (!changing[index]) {} /* live */
}

void characters(char *text, char *alias) {
  size_t length = strlen(text);
  if (length && text[length - 1] == 0) {} /* dead-deep */
  if (strlen(text) != length) {} /* dead-deep */
  if (length == 2 && text[3] == 0) {} /* live */
  if (strcspn(text, ",") > length) {} /* dead-deep */
  if (strcspn(text, ",") == length) {} /* live */
  const char *sign = strchr(text, '='), *end = strchr(text, 0);
  if (sign && (size_t)(sign - text) >= length) {} /* dead-deep */
  if ((size_t)(end - text) >= length) {} /* live */
  if (strstr(text, alias + 2) == text) {} /* live */
  alias[1] = 0;
  if (length && text[length - 1] == 0) {} /* live */
  if (strlen(text) != length) {} /* live */
}
void compared(const char *text, size_t size) {
  if (!strcmp(text, "-v") && text[0] != '-') {} /* dead-deep */
  if (!strcmp(text, "-v") && !strcmp("-q", text)) {} /* dead-deep */
  if (!strncmp(text, "--", 2) && text[2] != 0) {} /* live */
  if (!strncmp(text, "-x", 1) && text[1] != 'x') {} /* live */
  if (!strncmp(text, "ab", size) && text[0] != 'a') {} /* live */
  if (memcmp(text, "-v\0a", 4) && !strcmp(text, "-v")) {} /* live */
}
void destinations(char *buffer, FILE *file) {
  char *line = fgets(buffer, 4, file);
  if (line && line != buffer) {} /* dead-deep */
  if (line != buffer) {} /* live */
  if (strcpy(buffer, "a") != buffer) {} /* dead-deep */
  if (stpcpy(buffer, "a") != buffer) {} /* live */
}

struct node { struct node *next; };
void lists(struct node *list) {
  struct node *head = NULL, *tail = NULL;
  for (struct node *node = list; node; node = node->next) {
    if (head && !tail) {} /* dead-deep */
    if (head && tail == head) {} /* live */
    if (!head) head = node;
    tail = node;
  }
}
void transfer(size_t total, size_t most) {
  size_t left = total, done = 0, roughly = 0;
  while (left) {
    size_t piece = left < most ? left : most;
    left -= piece, done += piece, roughly += most;
  }
  if (done != total) {} /* dead-deep */
  if (roughly != total) {} /* live */
}
void bisect(unsigned size, unsigned key) {
  unsigned low = 0, high = size;
  while (low < high) {
    unsigned middle = low + (high - low) / 2;
    if (middle >= size) {} /* dead-deep */
    if (middle + 1 == size) {} /* live */
    if (middle < key) low = middle + 1; else high = middle;
  }
}

static volatile int noise;
#define FOUR if (noise) noise = 1; if (noise) noise = 2; if (noise) noise = 3; if (noise) noise = 4;
#define PADDING FOUR FOUR FOUR FOUR FOUR FOUR FOUR FOUR
static void ordered(int low, int high) {
  if (low > high) {} /* dead-deep */
}
static void jumped_to(int low, int high) {
  if (low > high) {} /* live */
}
static void repeated(int low, int high) {
  if (low > high) {} /* live */
}
void long_callers(int low, int high) {
  PADDING
  if (low <= high) ordered(low, high);
}
void long_with_a_jump(int low, int high) {
  if (low == 7) goto call;
  PADDING
  if (low <= high) {
  call:
    jumped_to(low, high);
  }
}
void long_with_a_loop(int low, int high) {
  PADDING
  if (low > high) return;
  for (int i = 0; i < 3; i++, low++) repeated(low, high);
}

// Bytes that the run does not read may lie outside their object, and say nothing of a length.
static const char words[2][2] = {"a", "b"};
int never_compared(unsigned word, unsigned at, unsigned from) {
  const char *all = (const char *)&words;
  size_t length = 0;
  if (from < 4) length = strlen(all + from);
  int first = strcmp(words[word], "xy");
  int second = strcmp(all + at, "xy");
  if (from == 4 && word == 1 && at == 2) {} /* live */
  return length + first + second;
}
int never_read(unsigned word, unsigned at, unsigned from, int reads) {
  const char *all = (const char *)&words;
  int sum = 0;
  if (reads) sum = words[word][0] + all[at];
  if (from < 4) sum += strlen(all + from);
  if (!strcmp(all + (from & 3), "b")) sum += all[from & 3];
  if (!reads && word == 2 && at == 4 && from == 4) {} /* live */
  return sum;
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  char text[8] = "ab", buffer[8];
  struct node last = {0}, first = {&last};
  for (int i = 0; i < n; i++) up(), counted();
  for (int i = 0; i < 7; i++) down(), counted();
  never_compared(1, 2, n), never_read(2, 4, n, 0);
  enqueue(n), enqueue_beyond(9, n), dequeue();
  use_rings(n), tables(n), characters(text, text), destinations(buffer, fopen("/dev/null", "r"));
  compared("--a\0", 0), compared("-v\0b", 0), lists(&first), transfer(n, 2), bisect(n, 9);
  long_callers(n, 3), long_with_a_jump(n, 3), long_with_a_loop(n, 3);
  return 0;
}
