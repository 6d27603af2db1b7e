/* Runs the tests, answers for their stubs, and sets things back after each. */
#define _DEFAULT_SOURCE
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef __unix__
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#endif

#include "support.h"

enum { MOST_BYTES = 1 << 30, MICROSECONDS_TO_WAIT = 20000 };
enum kind { LATER_WRITE, ANSWER_TO_GIVE, STUB_CALLED, BLOCK, VARIABLE, DEVICE };

/* Something that lasts until the test ends. */
struct note {
  struct note *next;
  const char *stub;
  int call, argument;
  long offset;
  void *address;
  size_t size;
  unsigned char bytes[1];
};

int support_errno;
const char *support_running;

static struct note *notes[DEVICE + 1];
static size_t bytes_allocated;
static const char *expected_exit;
/* Ends the test, with NULL if it has passed. It is NULL itself between tests. */
static void (*stop)(const char *failure);
static char **chosen;
static int chosen_count, passed, failed, waits;
static jmp_buf after_test;

static struct note *add(enum kind kind, const volatile void *bytes, size_t size) {
  struct note *note = calloc(1, sizeof *note + (bytes ? size : 0));
  if (!note) abort();
  if (bytes) memcpy(note->bytes, (const void *)bytes, size);
  note->size = size;
  note->next = notes[kind];
  return notes[kind] = note;
}

void support_plan(const char *stub, int call, int argument, long offset, const volatile void *value, size_t size) {
  struct note *note = add(ANSWER_TO_GIVE, value, size);
  note->stub = stub, note->call = call, note->argument = argument, note->offset = offset;
}

int support_calls(const char *stub) {
  struct note *note;
  int calls = 0;
  for (note = notes[STUB_CALLED]; note; note = note->next)
    if (!stub || !strcmp(note->stub, stub)) calls += note->call;
  return calls;
}

void support_answer(const char *stub, volatile void **targets) {
  struct note *called = notes[STUB_CALLED], *note;
  while (called && strcmp(called->stub, stub)) called = called->next;
  if (!called) called = add(STUB_CALLED, NULL, 0);
  called->stub = stub, called->call++;
  for (note = notes[ANSWER_TO_GIVE]; note; note = note->next)
    if (note->call == called->call && !strcmp(note->stub, stub)) {
      if (note->argument < 0) support_exit(stub);
      memcpy((char *)targets[note->argument] + note->offset, note->bytes, note->size);
    }
}

/* A constructor or a destructor runs outside any test, and gets zero. */
long support_unexpected(void) {
  if (stop) stop("it calls a function for which the file has no stub yet");
  return 0;
}

static void *own(void *block, size_t size) {
  if (!stop) return block;
  if (!block || (bytes_allocated += size) > MOST_BYTES) stop("it takes too much memory");
  return add(BLOCK, NULL, 0)->address = block;
}

static void disown(void *block) {
  struct note *note = notes[BLOCK];
  while (note && note->address != block) note = note->next;
  if (note) note->address = NULL;
}

static int is_to_fail(const char *allocator) {
  char plan = 1;
  volatile void *target = &plan;
  support_answer(allocator, &target);
  return !plan;
}

void *support_block(size_t count, size_t size) { return own(calloc(count, size), count * size); }
void *support_malloc(size_t size) { return is_to_fail("malloc") ? NULL : own(malloc(size), size); }
void *support_calloc(size_t count, size_t size) { return is_to_fail("calloc") ? NULL : support_block(count, size); }
int *support_errno_location(void) { return &support_errno; }

char *support_strdup(const char *text) {
  return is_to_fail("strdup") ? NULL : strcpy(support_block(strlen(text) + 1, 1), text);
}

void *support_realloc(void *block, size_t size) {
  if (is_to_fail("realloc")) return NULL;
  disown(block);
  return own(realloc(block, size), size);
}

void support_free(void *block) {
  disown(block);
  free(block);
}

void support_preserve(const volatile void *variable, size_t size) {
  add(VARIABLE, variable, size)->address = (void *)variable;
}

#ifdef __unix__
/* It counts the process's own time, so on a busy machine too only a loop that waits lasts until it is due. */
static void set_timer(long microseconds) {
  struct itimerval timer = {{0, 0}, {0, 0}};
  timer.it_interval.tv_usec = timer.it_value.tv_usec = microseconds;
  setitimer(ITIMER_VIRTUAL, &timer, NULL);
}

static void end_wait(int signal) {
  struct note *note;
  for (waits++, note = notes[LATER_WRITE]; note; note = note->next)
    if (note->call == waits) memcpy(note->address, note->bytes, note->size);
}
#endif

void support_set_later(int wait, volatile void *variable, const volatile void *value, size_t size) {
#ifdef __unix__
  struct note *note = add(LATER_WRITE, value, size);
  note->call = wait, note->address = (void *)variable;
  waits = 0;
  signal(SIGVTALRM, end_wait);
  set_timer(MICROSECONDS_TO_WAIT);
#else
  stop("this system has no timer to end a wait");
#endif
}

void support_divert(void (*function)(void), void (*stub)(void)) {
#if defined __unix__ && defined __x86_64__
  enum { PAGE = 4096, JUMP = 0xe9, JUMP_SIZE = 5 };
  unsigned char *code = (unsigned char *)function, *page = code - (size_t)code % PAGE;
  int distance = (int)((unsigned char *)stub - code - JUMP_SIZE);
  if (!mprotect(page, code + JUMP_SIZE - page, PROT_READ | PROT_WRITE | PROT_EXEC)) {
    support_preserve(code, JUMP_SIZE);
    code[0] = JUMP;
    memcpy(code + 1, &distance, sizeof distance);
    return;
  }
#endif
  stop("this system cannot stub out a function of the unit");
}

void support_map(unsigned long address, size_t size) {
#ifdef __unix__
  void *found = mmap((void *)address, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (found != MAP_FAILED) add(DEVICE, NULL, size)->address = found;
  if (found == (void *)address) return;
#endif
  stop("the address of its registers is not free");
}

void support_check(int holds, const char *file, int line, const char *condition) {
  static char failure[1024];
  if (holds) return;
  snprintf(failure, sizeof failure, "%s:%d: expected %s", file, line, condition);
  stop(failure);
}

int support_is_same(const char *actual, const char *expected) { return actual && !strcmp(actual, expected); }

void support_expect_exit(const char *stub) { expected_exit = stub; }

void support_exit(const char *stub) {
  static char failure[256];
  if (!stop) abort();
  snprintf(failure, sizeof failure, "it ends in %s", stub);
  stop(expected_exit && !strcmp(stub, expected_exit) ? NULL : failure);
}

void support_begin(void (*stop_test)(const char *)) {
  support_end();
  stop = stop_test;
  expected_exit = NULL;
  support_errno = 0;
  bytes_allocated = 0;
}

void support_end(void) {
  int kind;
  stop = NULL;
#ifdef __unix__
  if (notes[LATER_WRITE]) set_timer(0);
#endif
  for (kind = 0; kind <= DEVICE; kind++)
    while (notes[kind]) {
      struct note *note = notes[kind];
      notes[kind] = note->next;
      if (kind == BLOCK) free(note->address);
      if (kind == VARIABLE) memcpy(note->address, note->bytes, note->size);
#ifdef __unix__
      if (kind == DEVICE) munmap(note->address, note->size);
#endif
      free(note);
    }
}

void support_choose(int argc, char **argv) { chosen = argv + 1, chosen_count = argc - 1; }

int support_is_chosen(const char *name, int is_alone) {
  int index;
  for (index = 0; index < chosen_count; index++)
    if (!strcmp(chosen[index], name)) return 1;
  return chosen_count == 0 && !is_alone;
}

static void finish(const char *failure) {
  if (failure) printf("FAILED %s: %s\n", support_running, failure);
  if (!failure && chosen_count > 0) printf("ok %s\n", support_running);
  fflush(stdout);
  failed += failure != NULL, passed += failure == NULL;
  longjmp(after_test, 1);
}

void support_run(void (*test)(void), const char *name, int is_alone) {
  if (!support_is_chosen(name, is_alone)) return;
  support_running = name;
  support_begin(finish);
  if (!setjmp(after_test)) {
    test();
    finish(NULL);
  }
  support_end();
}

int support_summary(void) {
  if (chosen_count == 0) printf("%d passed, %d failed\n", passed, failed);
  return failed > 0 || passed < chosen_count;
}
