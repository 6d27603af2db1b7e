// The ways in which an object gets its first contents, each beside a look-alike that leaves a member arbitrary.
#include <stdlib.h>
#include <string.h>

struct job { int kind, other; char *name; };
static void *allocate(size_t size) {
  void *block;
  while (!(block = malloc(size))) abort();
  return block;
}
static void *zeroed(size_t size) {
  void *block = calloc(1, size);
  if (block == NULL) exit(1);
  return block;
}
static void *last_block;
static void *remembering(size_t size) { return last_block = zeroed(size); }
static void *pooled(size_t size) {
  void *block = calloc(1, size);
  return last_block ? last_block : block;
}
static void *either(size_t size, int clean) {
  if (clean) return calloc(1, size);
  return malloc(size);
}

static struct job *wrapped, *beside_text, *remembered, *shared, *mixed;
void wrappers(int n) {
  struct job *job = allocate(sizeof *job);
  job->kind = n ? 10 : 1;
  wrapped = job;
  beside_text = zeroed(sizeof *beside_text);
  free(strcpy(zeroed(8), "text"));
  remembered = remembering(sizeof *remembered);
  shared = pooled(sizeof *shared);
  ((struct job *)last_block)->kind = 5;
  mixed = either(sizeof *mixed, n < 9);
}
void use_wrapped(void) {
  if (wrapped->kind == 5) {} /* dead-deep */
  if (wrapped->kind == 10) {} /* live */
  if (beside_text->kind == 5) {} /* dead-deep */
  if (remembered->kind == 5) {} /* live */
  if (shared->kind == 5) {} /* live */
  if (mixed->kind == 5) {} /* open */
}

static struct job *tested, *filled, *both_arms, *named, *by_helper, *literal;
static struct job *one_arm, *half_filled, *early, *by_result, *read_first, *by_lazy_helper, *skipped;
static void start(struct job *job, int kind) { job->other = 0, job->kind = kind; }
static void start_if(struct job *job, int wanted) {
  if (!wanted) return;
  job->kind = 1;
}
void build(int n) {
  struct job *a, *b, *c, *d, *e, *f;
  if ((a = malloc(sizeof *a)) == NULL) return;
  a->kind = 1;
  tested = a;
  b = allocate(sizeof *b);
  memset(b, 0, sizeof *b);
  filled = b;
  c = allocate(sizeof *c);
  if (n) c->kind = 1; else c->kind = 10;
  both_arms = c;
  d = allocate(sizeof *d);
  d->name = malloc(4);
  if (!d->name) { free(d); return; }
  d->kind = 1;
  named = d;
  e = allocate(sizeof *e);
  start(e, 3);
  by_helper = e;
  f = allocate(sizeof *f);
  *f = (struct job){.other = 5};
  literal = f;
}
void build_badly(int n, int never) {
  struct job *a, *b, *c, *d, *e, *f, *g;
  a = allocate(sizeof *a);
  if (!never) a->kind = 1; else a->other = 1;
  one_arm = a;
  b = allocate(sizeof *b);
  memset(b, 0, sizeof b->kind);
  half_filled = b;
  c = allocate(sizeof *c);
  early = c;
  if (never && early->kind == 5) {} /* open */
  c->kind = 1;
  d = allocate(sizeof *d);
  by_result = memset(d, 0, sizeof d->kind);
  if (never && by_result->other == 5) {} /* open */
  d->other = 1;
  e = allocate(sizeof *e);
  if (never && e->kind == 5) {} /* open */
  e->kind = 1;
  read_first = e;
  f = allocate(sizeof *f);
  start_if(f, !never);
  by_lazy_helper = f;
  do {
    g = allocate(sizeof *g);
    if (never) break;
    g->kind = 1;
  } while (0);
  skipped = g;
}
void use_built(void) {
  if (tested->kind == 5) {} /* dead-deep */
  if (filled->other == 5) {} /* dead-deep */
  if (both_arms->kind == 5) {} /* dead-deep */
  if (named->kind == 5) {} /* dead-deep */
  if (by_helper->kind == 5) {} /* dead-deep */
  if (literal->kind == 5) {} /* dead-deep */
  if (literal->other == 5) {} /* live */
  if (literal->kind == 0) {} /* live */
}
void use_badly_built(int never) {
  if (one_arm->kind == 5) {} /* open */
  if (never && half_filled->other == 5) {} /* open */
  if (by_lazy_helper->kind == 5) {} /* open */
  if (skipped->kind == 5) {} /* open */
}

struct parser { int state, depth; };
static void reset(struct parser *parser) { memset(parser, 0, sizeof *parser); }
static void feed(struct parser *parser, int input) {
  if (parser->state == 2) {} /* dead-deep */
  if (parser->state == 3) {} /* live */
  parser->state = input ? 3 : 1;
}
void on_the_stack(int n) {
  struct parser by_call;
  reset(&by_call);
  for (int i = 0; i < n; i++) feed(&by_call, i);
}
void from_a_list(int n) {
  struct parser listed = {.depth = 2};
  for (int i = 0; i < n; i++) feed(&listed, i);
}
static void feed_raw(struct parser *parser) {
  if (parser->state == 2) {} /* open */
  parser->state = 1;
}
static void feed_jumped(struct parser *parser) {
  if (parser->state == 2) {} /* open */
  parser->state = 1;
}
static void feed_in_case(struct parser *parser) {
  if (parser->state == 2) {} /* open */
  parser->state = 1;
}
void unset(int n) {
  struct parser parser;
  parser.depth = 0;
  while (n--) feed_raw(&parser);
}
void jumped_over(int n) {
  if (n) goto later;
  struct parser parser = {0};
later:
  while (n--) feed_jumped(&parser);
}
void in_a_case(int n) {
  switch (n) {
  case 0:;
    struct parser parser = {0};
  default:
    while (n--) feed_in_case(&parser);
  }
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]), never = argc > 5;
  wrappers(n), use_wrapped(), build(n), use_built(), build_badly(n, never), use_badly_built(never);
  on_the_stack(n), from_a_list(n), unset(never), jumped_over(never), in_a_case(never);
  return 0;
}
