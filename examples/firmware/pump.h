/* The controller of an infusion pump. */
#ifndef PUMP_H
#define PUMP_H

#include <stdbool.h>
#include <stdint.h>

enum { PUMP_TOP_RATE = 999, PUMP_PATIENCE = 3 };

struct sensors {
  bool door_closed, air_in_line, priming;
  uint8_t pressure;
};

enum alarm { ALARM_NONE, ALARM_WARNING, ALARM_BLOCKED };

bool pump_may_run(const struct sensors *now);
enum alarm pump_alarm(const struct sensors *now);
/* In motor steps a minute, for millilitres an hour. */
uint32_t pump_speed(uint16_t rate);

/* The timer's interrupt handler. The pump halts unless it is confirmed every few ticks. */
void pump_on_tick(void);
void pump_confirm(void);
bool pump_is_halted(void);

#endif
