# Reading a register at 0x400 + offset says nothing about the offset being 0.
printf '#include <stdint.h>\nint f(uint32_t offset) { uint32_t word = *(const uint32_t *)(0x400 + offset);\n  if (offset == 0) return word;\n  return 0; }\n' >m.c
config; lclean record -- arm-none-eabi-gcc -ffreestanding -c m.c
live m.c 3
# A pointer that was read through is still not null.
sed -i 's/uint32_t offset/uint32_t *offset/; s/(const uint32_t \*)(0x400 + offset)/(offset + 4)/' m.c
dead m.c 3
