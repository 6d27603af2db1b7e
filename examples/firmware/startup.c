#include <stdint.h>

#include "board.h"
#include "pump.h"

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);

void on_reset(void) {
  const uint32_t *from = data_image;
  for (volatile uint32_t *to = data_start; to != data_end; to++) *to = *from++;
  for (volatile uint32_t *to = bss_start; to != bss_end; to++) *to = 0;
  main();
  board_reset();
}

__attribute__((used, section(".vectors"))) static const struct {
  uint32_t *stack;
  void (*reset)(void), (*faults[13])(void), (*tick)(void);
} vectors = {stack_top, on_reset, {board_reset, board_reset}, pump_on_tick};
