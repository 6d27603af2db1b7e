#ifndef BOARD_H
#define BOARD_H

void board_put(int character);
void board_print(const char *text);
/* Has the timer's interrupt handler run once. */
void board_raise_tick(void);
void board_reset(void);

#endif
