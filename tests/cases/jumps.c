// Jumps that make loops with several entries, and orders that C leaves open.
#include <stdlib.h>

int shared;
static int bump(void) { return ++shared; }
static int leave_if(int c) { if (c) exit(0); return 0; }
static int both(int a, int b) { return a + b; }

void duff(int count) {
  int rounds = (count + 1) / 2, copied = 0, untouched = count;
  switch (count % 2) {
  case 0:
    do {
      copied++;
  case 1:
      if (copied == 0) {} /* live */
      copied++;
    } while (--rounds > 0);
  }
  if (copied == 5) {} /* live */
  if (untouched != count) {} /* dead */
}

void threaded(int n) {
  static void *const steps[] = {&&add, &&done};
  int total = 0;
  goto *steps[n == 0];
add:
  total++;
  goto *steps[total >= n];
done:
  if (total == 3) {} /* live */
  if (total == 0) {} /* live */
}

void orders(int n) {
  shared = 0;
  int seen = both(shared, bump());
  // Compilers differ, so neither result may be ruled out.
  if (seen == 1 && n > 99) {} /* open */
  if (seen == 2 && n > 99) {} /* open */
  shared = 0;
  int after = (bump(), shared);
  if (after != 1) {} /* dead */
  both(leave_if(n == 5), n == 5 ? 1 : 2);
  both(n == 6 ? 1 : 2, leave_if(n == 6));
}

static int stored, untouched;
static int stop(void) { exit(0); }

static void after_stop(void) {
  if (stored) {} /* live */
  if (untouched) {} /* dead */
}

static int set_shared(void) { return shared = 7; }

// gcc evaluates the last argument first, and clang the first.
void jumps_beside_effects(int n) {
  int x = 0;
  shared = 0;
  if (n == 1) both(({ if (n) goto out; 0; }), x = 1);
  if (n == 2) both(x = 1, ({ if (n) goto out; 0; }));
  if (n == 3) both(({ if (n) goto out; 0; }), set_shared());
  if (n == 4) both(set_shared(), ({ if (n) goto out; 0; }));
  if (n == 0) x = both(({ if (!n) goto alone; 0; }), 1);
  return;
out:
  if (x) {} /* live */
  if (shared) {} /* live */
  return;
alone:
  if (x) {} /* dead */
}

int main(int argc, char **argv) {
  int t = atoi(argv[1]);
  atexit(after_stop);
  jumps_beside_effects(t);
  if (t == 8) stop(), untouched = 1;
  duff(t);
  threaded(t);
  orders(t);
  if (t == 7) both(stop(), stored = 1);
  if (t == 0) both(stored = 1, stop());
  return 0;
}
