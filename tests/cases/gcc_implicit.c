// What gcc writes or calls, though the source hardly says so.
// compilers: gcc

void behind_a_cast(unsigned input) {
  unsigned output = 0, unchanged = 0;
  __asm__("" : "=r"((unsigned)output) : "0"(input), "r"((unsigned)unchanged));
  if (output) {} /* live */
  if (unchanged) {} /* dead */
}

// The copy of a large struct may call it too.
static void *memcpy(void *to, const void *from, __SIZE_TYPE__ size) {
  if (size > 100) {} /* any */
  for (__SIZE_TYPE__ at = 0; at < size; at++) ((char *)to)[at] = ((const char *)from)[at];
  return to;
}
struct large { char bytes[100000]; } one, other;

int main(int argc, char **argv) {
  behind_a_cast(argc);
  memcpy(&one, &other, 4);
  one = other;
  return 0;
}
