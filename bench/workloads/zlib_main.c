/* Packs and unpacks text at each level and with each strategy, then unpacks damaged streams, and uses a gzip file. */
#include <stdio.h>
#include <string.h>

#include "zlib.h"

static unsigned char text[200000], packed[300000], unpacked[200000];

static unsigned long pack(int level, int window, int strategy, unsigned long size) {
  z_stream stream = {0};
  deflateInit2(&stream, level, Z_DEFLATED, window, 8, strategy);
  stream.next_in = text, stream.next_out = packed, stream.avail_out = sizeof packed;
  for (int part = 0; part < 4; part++) {
    stream.avail_in = size / 4;
    deflate(&stream, part == 3 ? Z_FINISH : part);
  }
  deflateEnd(&stream);
  return stream.total_out;
}

static int unpack(int window, unsigned long size, unsigned step) {
  z_stream stream = {0};
  int result = inflateInit2(&stream, window);
  stream.next_in = packed, stream.avail_in = size, stream.next_out = unpacked;
  while (result == Z_OK && stream.total_out + step <= sizeof unpacked) {
    stream.avail_out = step;
    result = inflate(&stream, Z_NO_FLUSH);
  }
  inflateEnd(&stream);
  return result;
}

int main(void) {
  static const int windows[] = {15, -12, 31};
  unsigned state = 1;
  char line[80];
  gzFile file;
  for (unsigned at = 0; at < sizeof text; at++) {
    state = state * 1103515245 + 12345;
    text[at] = at > 99 && state >> 28 ? text[at - 1 - at / 5000 * 2] : "etaoin shr\n"[(state >> 16) % 11];
  }
  for (int round = 0; round < 50; round++) {
    int window = windows[round % 3];
    unsigned long size = pack(round % 10, window, round / 10, round % 7 ? 100000 : 400);
    printf("%lu %d", size, unpack(window, size, round % 2 ? 100 : 50000));
    packed[round * 7 % size] ^= round + 1;
    printf(" %d\n", unpack(window, size, 4000));
  }
  file = gzopen("workload.gz", "wb6");
  gzwrite(file, text, 50000), gzprintf(file, "%d\n", 7), gzputc(file, 'x'), gzclose(file);
  file = gzopen("workload.gz", "rb");
  gzgets(file, line, sizeof line), gzungetc('y', file), gzseek(file, 20000, SEEK_SET);
  printf("%d\n", gzread(file, unpacked, sizeof unpacked));
  return gzclose(file);
}
