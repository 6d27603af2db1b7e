// flags: -ffreestanding
// plain: mutants
/* Without a C library its names mean nothing, and only an attribute says that a function does not return. */
static int last;
void exit(int code) { last = code; }
__attribute__((noreturn)) void halt(void);
int main(int n, char **v) {
  exit(3);
  if (last == 3) {} /* live */
  if (n > 9) halt();
  if (n > 9) {} /* dead */
  return 0;
}
void halt(void) { for (;;) {} }
