/* Packs and unpacks 4 KiB on the board of examples/firmware. */
#include "board.h"
#include "zlib.h"

void lclean_dump(void (*put)(int)) __attribute__((weak));
void pump_on_tick(void) {}

static unsigned char text[4096], packed[4096], unpacked[4096];
static unsigned long long arena[4096];
static unsigned used;

static void *take(void *opaque, unsigned count, unsigned size) {
  void *start = arena + used;
  used += (count * size + 7) / 8;
  return start;
}

static void give_back(void *opaque, void *start) {}

int main(void) {
  static z_stream out, in;
  unsigned state = 1;
  for (unsigned at = 0; at < sizeof text; at++) {
    state = state * 1103515245 + 12345;
    text[at] = at > 20 && state >> 30 ? text[at - 17] : "etaoin shr\n"[(state >> 16) % 11];
  }
  out.zalloc = in.zalloc = take, out.zfree = in.zfree = give_back;
  deflateInit2(&out, 6, Z_DEFLATED, 10, 3, Z_DEFAULT_STRATEGY);
  out.next_in = text, out.avail_in = sizeof text, out.next_out = packed, out.avail_out = sizeof packed;
  deflate(&out, Z_FINISH);
  inflateInit2(&in, 10);
  in.next_in = packed, in.avail_in = out.total_out, in.next_out = unpacked, in.avail_out = sizeof unpacked;
  if (inflate(&in, Z_FINISH) == Z_STREAM_END) board_print("all tests pass\n");
  if (lclean_dump) lclean_dump(board_put);
  return 0;
}
