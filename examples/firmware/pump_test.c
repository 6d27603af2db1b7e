#include "pump.h"

#include "board.h"

/* It is there only in a build by `lclean cc`. */
void lclean_dump(void (*put)(int)) __attribute__((weak));

static unsigned failures;

#define CHECK(claim) check(claim, #claim)
#define WITH(...) (&(struct sensors){__VA_ARGS__})

static void check(bool holds, const char *claim) {
  if (holds) return;
  failures++;
  board_print("failed: ");
  board_print(claim);
  board_put('\n');
}

int main(void) {
  CHECK(pump_may_run(WITH(.door_closed = true)));
  CHECK(!pump_may_run(WITH(.door_closed = false)));
  CHECK(!pump_may_run(WITH(.door_closed = true, .air_in_line = true)));
  CHECK(pump_may_run(WITH(.door_closed = true, .air_in_line = true, .priming = true)));

  CHECK(pump_alarm(WITH(.pressure = 230)) == ALARM_BLOCKED);
  CHECK(pump_alarm(WITH(.pressure = 160)) == ALARM_WARNING);
  CHECK(pump_alarm(WITH(.pressure = 10)) == ALARM_NONE);
  CHECK(pump_alarm(WITH(.air_in_line = true)) == ALARM_WARNING);
  CHECK(pump_alarm(WITH(.air_in_line = true, .priming = true)) == ALARM_NONE);

  CHECK(pump_speed(10) == 400);
  CHECK(pump_speed(5000) == pump_speed(PUMP_TOP_RATE));

  for (int tick = 0; tick <= PUMP_PATIENCE; tick++) board_raise_tick();
  CHECK(pump_is_halted());
  pump_confirm();
  CHECK(!pump_is_halted());

  board_print(failures ? "some tests fail\n" : "all tests pass\n");
  if (lclean_dump) lclean_dump(board_put);
  return 0;
}
