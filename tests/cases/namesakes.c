// compilers: clang-19
// skips: kind version
/* A name can stand for several functions. */
__attribute__((overloadable)) static int kind(int x) { return 1; }
__attribute__((overloadable)) static int kind(double x) { return 2; }
__attribute__((target("default"))) static int version(void) { return 1; }
__attribute__((target("sse4.2"))) static int version(void) { return 2; }
__attribute__((target("sse2"))) static int single(void) { return 1; }
int main(void) {
  if (kind(2.0) == 2) {} /* live */
  if (version() == 2) {} /* any */
  if (single() == 2) {} /* dead */
}
