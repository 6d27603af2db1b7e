# No kept label needs an assertion to fail, whoever wrote the macro. A check that returns is no assertion.
cat >a.c <<'C'
#include <assert.h>
#include <stdlib.h>
#define REQUIRE(e) do { if (!(e)) abort(); } while (0)
#define TRY(e) do { if (!(e)) return -1; } while (0)
int f(int a, int b) { if (b > 9) return 0;
  assert(a > 0 && b > 0);
  REQUIRE(a < 99);
  return 1; }
int g(int a) {
  TRY(a > 0);
  return 1; }
int main(void) { return f(1, 10) + f(1, 1) + g(1) - 2; }
C
config 'criteria = ["bbc", "dc", "bc", "cc", "dcc", "mcc", "gacc", "wm"]'; lclean cc gcc a.c -o a
lclean cover --format json -o r.json -- ./a
labels 'all(x["covered"] or x["status"] in ("excluded", "infeasible") for x in L if x["line"] in (6, 7) and x["criterion"] != "wm")' <r.json
labels '{x["status"] for x in L if x["line"] == 6 and "> becomes >=" in x["objective"]} == {"excluded"}' <r.json
labels 'any(x["status"] == "kept" and not x["covered"] for x in L if x["line"] == 10)' <r.json
