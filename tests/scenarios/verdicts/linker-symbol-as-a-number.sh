# A linker script's symbol is used as a size, and may be 0.
printf '#include <stdint.h>\nextern char heap_size[];\nint main(void) { uintptr_t n = (uintptr_t)heap_size;\n  if (n == 0) return 0;\n  return 1; }\n' >m.c
live m.c 4 m.c
sed -i 's/extern char heap_size../char heap_size[4]/' m.c
dead m.c 4 m.c
