// What unknown code can do to the globals of a whole program, each beside a look-alike that does not hold.
// plain: mutants
// options: --world closed
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int verbose, compared, swapped, progress, tidied, attempts, stage;
// A C library may write these two.
int optind = 1, daylight = 9;
int getopt(int, char *const *, const char *);
static sem_t started, changed;
static jmp_buf again;

static void log_it(void) {
  puts("log");
  if (!verbose) {} /* dead */
}

static void count(void) { compared++; }

static int compare(const void *a, const void *b) {
  count();
  return *(const int *)a - *(const int *)b;
}

static void set_after_output(int to) {
  for (int i = 0; i < 2; i++) puts("set");
  swapped = to;
}

static void *watch(void *unused) {
  int before = progress;
  sem_post(&started);
  sem_wait(&changed);
  if (progress != before) {} /* live */
  return unused;
}

static void tidy(int *value) { tidied = *value; }

static void with_cleanup(int n) {
  stage = n;
  __attribute__((cleanup(tidy))) int value = n;
}

static void jump(void) {
  attempts = 1;
  longjmp(again, 1);
}

static void retry(void) {
  attempts = 0;
  if (!setjmp(again)) jump();
  if (attempts) {} /* live */
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]), items[] = {2, 1};
  verbose = t & 1;
  if (verbose) log_it();
  compared = swapped = 0;
  qsort(items, 2, sizeof *items, compare);
  if (swapped) {} /* dead */
  if (compared) {} /* live */
  set_after_output(t);
  if (swapped) {} /* live */

  pthread_t thread;
  sem_init(&started, 0, 0);
  sem_init(&changed, 0, 0);
  pthread_create(&thread, NULL, watch, NULL);
  sem_wait(&started);
  progress = t;
  sem_post(&changed);
  pthread_join(thread, NULL);

  tidied = stage = 0;
  with_cleanup(t);
  if (tidied) {} /* live */
  if (stage) {} /* live */
  retry();

  getopt(2, (char *[]){"case", "-a", NULL}, "a");
  tzset();
  if (optind == 2) {} /* live */
  if (daylight != 9) {} /* open */
  return 0;
}
