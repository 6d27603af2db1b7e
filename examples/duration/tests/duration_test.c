#include <stdio.h>
#include <stdlib.h>

#include "duration.h"

int main(int argc, char **argv) {
  if (argc != 3)
    return 2;
  long seconds = duration_parse(argv[1]);
  printf("%s is %ld\n", argv[1], seconds);
  return seconds != atol(argv[2]);
}
