// What libclang reads in its own way or not at all, each beside a look-alike on which all agree.
#include <stdint.h>
#include <stdlib.h>

enum flags { LOW = 1, NEXT = 2, TOP = 0x80000000u };
enum huge { SMALL = 1, LARGE = 0x100000000 };
enum plain { ONE = 1 };
static const uint64_t mask = ~LOW;
static const double negative = -SMALL;

void enumerators(uint64_t wide, int zero, unsigned most) {
  if ((wide & ~LOW) >> 32) {} /* live */
  if (zero - LOW < 0) {} /* live */
  if (most + SMALL == 0) {} /* live */
  if (mask >> 32) {} /* live */
  if (negative < 0) {} /* live */
  if ((zero & LOW) - 1 < 0) {} /* live */
  if ((zero - 1 | LOW) < 0) {} /* live */
  if ((LOW << zero) - 2 < 0) {} /* live */
  if (1 << LOW != 2 + zero * 0) {} /* dead */
  if ((most & (LOW | NEXT)) == 4) {} /* dead */
  switch (zero & (LOW | NEXT)) {
  case LOW:
    if (!(zero & LOW)) {} /* dead */
  }
  if ((zero & TOP) == 1) {} /* dead */
  if ((zero & ONE) == 2) {} /* dead */
  __auto_type copy = ONE;
  if (copy != 1) {} /* dead */
}

static void set(int *p) { *p = 1; }
static void (*volatile unknown)(int *) = set;
struct pair { int a, b; };
#define FOUND(p) ({ __label__ found; goto found; found: p; })

void value_behind_a_label(void) {
  int given = 0, *to_given = &given, held = 0, *to_held = &held;
  unknown(FOUND(to_given));
  if (given) {} /* live */
  if (*to_held) {} /* dead */
  struct pair *pair = calloc(1, sizeof *pair);
  if (!pair) return;
  FOUND(pair)->a = 1;
  if (pair->a) {} /* live */
  free(pair);
}

/* These stand for memory that a device writes. */
struct device { volatile union { int word; struct { char bytes[2]; }; }; union { int plain; }; };
void anonymous_members(struct device *device) {
  device->word = 0;
  if (device->word) {} /* open */
  device->bytes[1] = 0;
  if (device->bytes[1]) {} /* open */
  device->plain = 0;
  if (device->plain) {} /* dead */
}

static const char shader[] = R"(
#define N 4
)";
void raw_string(void) {
  unsigned size = sizeof shader;
  if (size == 14) {} /* live */
  if (size == 3) {} /* dead */
}

#define PACKING BYTE
#define BYTE 1
#pragma pack(push, PACKING)
struct header { char tag; int length; };
#pragma pack(pop)
void packing(void) {
  unsigned size = sizeof(struct header);
  if (size == 5) {} /* any */
  if (size == 8) {} /* any */
  if (size == 6) {} /* dead */
}

static int program_counter;
static void pc_label(int at) { program_counter = at; }
void own_pc_label(void) {
  program_counter = 0;
  pc_label(3);
  if (program_counter == 3) {} /* live */
  if (program_counter == 0) {} /* dead */
}

static int aliased, assigned, in_raw_string, mentioned;
__asm__(R"(.set fourth_name, in_raw_string)");
void alias_in_assembly(void) {
  extern int second_name, third_name, fourth_name;
  __asm__("third_name = assigned");
  __asm__(".set second_name, aliased");
  __asm__("# mentioned");
  aliased = assigned = in_raw_string = 0;
  second_name = third_name = fourth_name = 1;
  if (assigned) {} /* live */
  if (in_raw_string) {} /* live */
  if (aliased) {} /* live */
  mentioned = 0;
  program_counter = 1;
  if (mentioned) {} /* dead */
}

int main(void) {
  struct device device;
  enumerators(1ull << 40, 0, -1u);
  value_behind_a_label();
  anonymous_members(&device);
  raw_string();
  packing();
  own_pc_label();
  alias_in_assembly();
  return 0;
}
