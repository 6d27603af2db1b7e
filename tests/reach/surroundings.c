/* What a test has to stand in for. */
#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(x) ((x) < 0)
#define STATUS (*(volatile unsigned *)0x40021000)

struct lexer { int token; };
struct span { long start, length; };

extern int verbosity;
extern const short WEIGHTS[];
void advance(struct lexer *);
struct span measure(const char *);
static jmp_buf on_error;

char *two_blocks(size_t size) {
  char *first = malloc(8), *second = calloc(size % 16 + 1, 1);
  if (!first || !second) {
    free(first);
    free(second);
    return NULL;
  }
  free(first);
  return second;
}

void release(struct span *span) {
  if (span && span->length == 0) free(span);
}

int assignment(struct lexer *lexer) {
  if (lexer->token != 'a') return 0;
  advance(lexer);
  if (lexer->token != '=') longjmp(on_error, 1);
  return 1;
}

int is_long(const char *text) { return measure(text).length > 80 && WEIGHTS[3] == -2; }

int open_log(const char *path) {
  if (fopen(path, "w")) return 0;
  if (errno == ENOSPC) exit(3);
  if (CHECK(verbosity)) fprintf(stderr, "cannot open %s\n", path);
  return -1;
}

int is_ready(void) {
  if (!(STATUS & 0x80)) return 0;
  STATUS = 0;
  return 1;
}

static volatile unsigned ticks;
void on_tick(void) { ticks++; }

int reset(void) {
  unsigned start = ticks;
  STATUS |= 1;
  while (STATUS & 1) {}
  while (ticks - start < 10) {}
  return STATUS & 2 ? -1 : 0;
}

int sample(void);
void raise_alarm(void);

void watch(void) {
  for (int last = 0;; last = sample())
    if (last > 3) raise_alarm();
}

__attribute__((constructor, destructor)) static void greet(void) { puts("hello"); }

extern __thread int depth;
void *memset(void *to, int byte, size_t size) { return depth == 2 ? to : NULL; }

int main(int argc, char **argv) {
  if (argc > 1 && argv[1][0] == '-') return 2;
  return 0;
}
