#include <assert.h>

#include "ring.h"

int main(void) {
  struct ring ring = {0};
  const unsigned char text[] = "more than sixteen bytes";

  assert(ring_read(&ring) == -1);
  assert(ring_write(&ring, text, 2) == 2);
  assert(ring_read(&ring) == 'm');
  assert(ring_write(&ring, text, sizeof text) == RING_CAPACITY - 1);
  assert(ring_write(&ring, text, 1) == 0);
  assert(ring_read(&ring) == 'o');
  return 0;
}
