#include "pump.h"

enum { HIGH_PRESSURE = 150, BLOCKED_PRESSURE = 220, STEPS_FOR_RATE = 40, TOP_SPEED = 50000 };

static volatile uint8_t silent_ticks;

bool pump_may_run(const struct sensors *now) {
  return now->door_closed && (!now->air_in_line || now->priming);
}

enum alarm pump_alarm(const struct sensors *now) {
  if (now->pressure >= BLOCKED_PRESSURE && now->pressure >= HIGH_PRESSURE) return ALARM_BLOCKED;
  if (now->pressure >= HIGH_PRESSURE || (now->air_in_line && !now->priming)) return ALARM_WARNING;
  return ALARM_NONE;
}

uint32_t pump_speed(uint16_t rate) {
  if (rate > PUMP_TOP_RATE) rate = PUMP_TOP_RATE;
  uint32_t speed = (uint32_t)rate * STEPS_FOR_RATE;
  if (speed > TOP_SPEED) return 0;
  return speed;
}

void pump_on_tick(void) {
  if (silent_ticks < PUMP_PATIENCE) silent_ticks++;
}

void pump_confirm(void) { silent_ticks = 0; }

bool pump_is_halted(void) {
  uint8_t ticks = silent_ticks;
  /* lclean-waive: defensive; only a fault of the memory makes the count pass its limit */
  if (ticks > PUMP_PATIENCE) return true;
  return ticks == PUMP_PATIENCE;
}
