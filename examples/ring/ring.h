#ifndef RING_H
#define RING_H

#include <stddef.h>

enum { RING_CAPACITY = 16 };

/* A queue of bytes, such as a serial driver keeps. All zeros is an empty one. */
struct ring {
  unsigned char bytes[RING_CAPACITY];
  size_t first, count;
};

/* Adds as many of the bytes as fit, and returns how many that was. */
size_t ring_write(struct ring *ring, const unsigned char *bytes, size_t length);

/* Removes the oldest byte and returns it, or returns -1 if there is none. */
int ring_read(struct ring *ring);

#endif
