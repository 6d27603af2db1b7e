// What types and the C library promise, each beside a look-alike that they do not.
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool yes(void) { return true; }
static bool (*volatile ask)(void) = yes;
void booleans(bool on, unsigned char byte) {
  if (on != true && on != false) {} /* dead-deep */
  if (byte != true && byte != false) {} /* live */
  if (ask() > 1) {} /* dead-deep */
}

struct key { int id; unsigned char bytes[16]; struct link { struct link *next; } link; };
void member(struct key *key, struct key *untested) {
  if (key->id == 0) return;
  unsigned char *bytes = key->bytes;
  int *first = &untested->id;
  if (bytes == NULL) {} /* dead-deep */
  if (first == NULL) {} /* live */
}
void container(struct link *link) {
  struct key *key = (struct key *)((char *)link - offsetof(struct key, link));
  struct link *again = &key->link;
  if (again == NULL) {} /* any */
}

void searches(const char *text, const char *set, size_t size) {
  const char *colon = strchr(text, ':'), *hit = memchr(text, 'b', size);
  if (colon && *colon != ':') {} /* dead-deep */
  if (colon == text) {} /* live */
  if (hit && (size_t)(hit - text) >= size) {} /* dead-deep */
  if (hit && (size_t)(hit - text) == size - 1) {} /* live */
  if (!strchr(set, *text) && *text == 0) {} /* dead-deep */
  if (!memchr(set, *text, 1) && *text == 0) {} /* live */
  if (strchr(";#", *text) && *text == 'a') {} /* dead-deep */
  if (strchr(";#", *text) && *text == 0) {} /* live */
  if (strchr(";#", *text + 256) && *text == '#') {} /* live */
}

void lengths(char *text) {
  char copy[8];
  size_t length = strlen(text);
  if (*text && length == 0) {} /* dead-deep */
  if (text[length]) {} /* dead-deep */
  strncpy(copy, text, 7), copy[7] = 0;
  if (strlen(copy) > 7) {} /* dead-deep */
  if (strlen(copy) == 7) {} /* live */
  if (strnlen(text, 3) > 3) {} /* dead-deep */
  text[0] = 0;
  if (!*text && length) {} /* live */
}

void printed(int n, const char *name) {
  char text[25];
  int length = snprintf(text, sizeof text, "%d", n);
  if (length >= 12) {} /* dead-deep */
  if (length < 0) {} /* dead-deep */
  if (length == 11) {} /* live */
  if (snprintf(text, 4, "%d", n) >= 4) {} /* live */
  if (snprintf(text, sizeof text, "%s", name) >= 25) {} /* live */
  if (snprintf(text, sizeof text, "%*d", 30, n) >= 25) {} /* live */
  if (snprintf(text, sizeof text, "%.9s-%s", name, "abc") > 13) {} /* dead-deep */
}

void transfers(size_t size) {
  char buffer[8];
  FILE *zeros = fopen("/dev/zero", "r");
  ssize_t got = read(fileno(zeros), buffer, size);
  if (got > 0 && (size_t)got > size) {} /* dead-deep */
  if ((size_t)got == size) {} /* live */
  if ((size_t)read(-1, buffer, size) > size) {} /* live */
  if (fread(buffer, 1, size, zeros) > size) {} /* dead-deep */
  if (fread(buffer, 1, size, zeros) > 1) {} /* live */
  if (!malloc(size + 1)) {} /* open */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  struct key key = {n};
  char text[] = "abcdefghi";
  booleans(n, n), member(&key, NULL), container(NULL), lengths(text), transfers(n);
  searches(":b", "x", 2), searches("", "x", 0), searches("#", "x", 1);
  printed(-2000000000, "a name that is longer than the buffer");
  return 0;
}
