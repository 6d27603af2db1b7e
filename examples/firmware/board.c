#include "board.h"

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SERIAL_DATA REGISTER(0x4000c000)
#define SERIAL_FLAGS REGISTER(0x4000c018)
#define INTERRUPT_CONTROL REGISTER(0xe000ed04)
#define RESET_CONTROL REGISTER(0xe000ed0c)
#define SERIAL_IS_FULL 0x20u

void board_put(int character) {
  while (SERIAL_FLAGS & SERIAL_IS_FULL) {
  }
  SERIAL_DATA = (uint32_t)character;
}

void board_print(const char *text) {
  while (*text) board_put(*text++);
}

void board_raise_tick(void) {
  INTERRUPT_CONTROL = 1u << 26;
  __asm__ volatile("dsb\n\tisb" : : : "memory");
}

void board_reset(void) {
  RESET_CONTROL = 0x05fa0004;
  for (;;) {
  }
}
