#include "ring.h"

static size_t room(const struct ring *ring) {
  return ring->count < RING_CAPACITY ? RING_CAPACITY - ring->count : 0;
}

size_t ring_write(struct ring *ring, const unsigned char *bytes, size_t length) {
  if (bytes == NULL || length == 0)
    return 0;
  if (length > room(ring))
    length = room(ring);
  if (length > RING_CAPACITY)
    return 0;
  for (size_t i = 0; i < length; i++)
    ring->bytes[(ring->first + ring->count++) % RING_CAPACITY] = bytes[i];
  return length;
}

int ring_read(struct ring *ring) {
  if (ring->count == 0)
    return -1;
  int byte = ring->bytes[ring->first];
  ring->first = (ring->first + 1) % RING_CAPACITY;
  ring->count--;
  return byte;
}
