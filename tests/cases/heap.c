// The values of fields, private objects and the targets of pointers, each beside look-alikes that do not hold.
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct machine { int state, other; struct machine *next; };
static void set_to_four(void *state) { *(int *)state = 4; }
static void (*volatile unknown)(void *) = set_to_four;
static const int four = 4;

static struct machine *machines;
void add_machine(void) {
  struct machine *machine = calloc(1, sizeof *machine);
  if (machine) machine->next = machines, machines = machine;
}
void step_machines(int input) {
  for (struct machine *machine = machines; machine; machine = machine->next) {
    fflush(stdout);
    if (machine->state == 4) {} /* dead-deep */
    if (machine->state == 7) {} /* live */
    if (machine->state == 0) {} /* live */
    machine->state = input ? 7 : 2;
    machine->other = 4;
  }
}

static struct machine *built, *half_built;
void build(void) {
  built = NULL;
  struct machine *machine = malloc(sizeof *machine);
  if (!machine) exit(1);
  machine->state = 3;
  built = machine;
  struct machine *half = malloc(sizeof *half);
  if (!half) exit(1);
  half_built = half;
  if (!built) half->state = 3;
}
void use_built(int never) {
  if (built->state == 0) {} /* dead-deep */
  if (never && half_built->state == 0) {} /* open */
}

static struct machine pool[3] = {{.state = 9}};
static void reset(struct machine *machine) { memset(machine, 0, sizeof *machine), machine->state = 5; }
void in_a_pool(unsigned n) {
  struct machine *machine = &pool[n % 3];
  if (machine->state == 4) {} /* dead-deep */
  if (machine->state == 9) {} /* live */
  reset(machine);
}

// Each of these objects is given a 4 in another way.
static struct machine *m[1], *by_alias, *by_bytes, *by_copy, *by_memcpy, *by_scan, *by_integer, *by_union, *by_callback;
static struct machine *by_index, *by_variadic, *by_container, *by_fill, *by_update, *by_volatile, *by_realloc, *by_null;
struct machine *by_others;
static struct machine by_initialiser, *const to_it[] = {&by_initialiser};
static void set_nth(int n, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, n);
  __builtin_va_arg(list, struct machine *)->state = 4;
  __builtin_va_end(list);
}
#define NEW(name) (name = calloc(1, sizeof *name))
void spoil(int zero) {
  int *alias = &NEW(by_alias)->state;
  *alias = 4;
  NEW(by_bytes);
  for (size_t i = 0; i < sizeof four; i++) ((char *)by_bytes)[i] = ((const char *)&four)[i];
  struct machine model = {4};
  *NEW(by_copy) = model;
  memcpy(NEW(by_memcpy), &four, sizeof four);
  sscanf("4", "%d", &NEW(by_scan)->state);
  ((struct machine *)((uintptr_t)NEW(by_integer) + zero))->state = 4;
  union { struct machine *pointer; uintptr_t bits; } from = {NEW(by_union)}, to;
  to.bits = from.bits;
  to.pointer->state = 4;
  unknown(NEW(by_callback));
  (&NEW(by_index)->other)[zero - 1] = 4;
  set_nth(0, NEW(by_variadic));
  m[0] = NEW(by_container);
  struct machine **slot = m;
  (*slot)->state = 4;
  NEW(by_fill)->state = 0x05000005;
  memset(by_fill, 0, 2);
  NEW(by_update)->state += 4;
  *(volatile int *)&NEW(by_volatile)->state = 4;
  struct machine *grown = realloc(NEW(by_realloc), sizeof *grown);
  grown->state = 4;
  by_realloc = grown;
  NEW(by_others);
  ptrdiff_t distance = (char *)NEW(by_null) - (char *)0;
  ((struct machine *)((char *)0 + distance))->state = 4;
  to_it[0]->state = 4;
}
static void read_initialised(struct machine *machine) {
  if (machine->state == 4) {} /* live */
}
void spoilt(void) {
  if (by_alias->state == 4) {} /* live */
  if (by_bytes->state == 4) {} /* live */
  if (by_copy->state == 4) {} /* live */
  if (by_memcpy->state == 4) {} /* live */
  if (by_scan->state == 4) {} /* live */
  if (by_integer->state == 4) {} /* live */
  if (by_union->state == 4) {} /* live */
  if (by_callback->state == 4) {} /* live */
  if (by_index->state == 4) {} /* live */
  if (by_variadic->state == 4) {} /* live */
  if (by_container->state == 4) {} /* live */
  if (by_fill->state != 0 && by_fill->state != 0x05000005) {} /* live */
  if (by_update->state == 4) {} /* live */
  if (by_volatile->state == 4) {} /* live */
  if (by_realloc->state == 4) {} /* live */
  if (by_null->state == 4) {} /* live */
  if (by_others->state == 4) {} /* open */
  read_initialised(&by_initialiser);
}

static struct machine *kept;
static void set_kept(void *unused) { kept->state++; }
static void (*volatile callback)(void *) = set_kept;
static void bump(struct machine *machine, int times) {
  while (times--) fflush(stdout), machine->state++;
}
void survive(int n) {
  struct machine *own = malloc(sizeof *own), *shared = malloc(sizeof *shared), *passed = malloc(sizeof *passed);
  int local, *to_local = &local;
  kept = shared;
  passed->state = n;
  bump(passed, 1);
  if (passed->state != n) {} /* live */
  shared->state = n;
  callback(NULL);
  if (shared->state != n) {} /* live */
  own->state = n;
  for (int i = 0; i < n; i++) puts("unknown code");
  if (own->state != n) {} /* dead-deep */
  *to_local = n;
  puts("unknown code");
  if (local != n) {} /* dead-deep */
  free(own), free(passed);
}

static int one(void) { return 1; }
static int two(void) { return 2; }
static int nine(void) { return 9; }
static int (*const handlers[])(void) = {one, &two};
static const struct command { const char *name; int (*run)(void); } commands[] = {{"one", one}, {"nine", nine}, {0}};
static int (*current)(void) = one, (*replaced[])(void) = {one, two}, (*foreign)(void) = one;
int (*public_handlers[])(void) = {one, two};
void choose(int n) { current = n ? two : one, replaced[n & 1] = nine, foreign = n ? one : rand; }
void dispatch(unsigned index) {
  if (handlers[index & 1]() > 2) {} /* dead-deep */
  if (handlers[index & 1]() == 2) {} /* live */
  for (const struct command *command = commands; command->name; command++) {
    if (command->run() == 2) {} /* dead-deep */
    if (command->run() == 9) {} /* live */
  }
  if ((*current)() > 2) {} /* dead-deep */
  if (replaced[index & 1]() > 2) {} /* live */
  if (foreign() > 2) {} /* live */
  if (public_handlers[index & 1]() > 2) {} /* open */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  add_machine(), step_machines(1), step_machines(0), build(), use_built(argc > 5), in_a_pool(n);
  spoil(argc > 5), spoilt(), survive(n), choose(n), dispatch(n);
  return 0;
}
