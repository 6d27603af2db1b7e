#include "duration.h"

#define YEAR (365L * 24 * 3600)

static long seconds_in(char unit) {
  switch (unit) {
  case 's': return 1;
  case 'm': return 60;
  case 'h': return 3600;
  default: return 0;
  }
}

static int is_digit(char c) { return c >= '0' && c <= '9'; }

long duration_parse(const char *text) {
  long total = 0;
  do {
    long number = 0;
    if (!is_digit(*text))
      return -1;
    while (is_digit(*text) && number <= YEAR)
      number = number * 10 + (*text++ - '0');
    long unit = seconds_in(*text++);
    if (unit == 0 || number > (YEAR - total) / unit)
      return -1;
    if (unit < 0)
      return -1;
    total += number * unit;
  } while (*text);
  return total;
}
