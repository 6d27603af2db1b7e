// Sets of values, constant tables and string literals, each beside a look-alike that does not hold.
#include <stdlib.h>

static int kind_of(const char *text) {
  for (; *text; text++) {
    if (*text == 'a') return 200;
    if (*text == 'b') return -5;
    if (*text == 'c') return 1200;
  }
  return 1;
}
void result(const char *text) {
  int kind = kind_of(text);
  if (kind == 201) {} /* dead-deep */
  if (kind == -5) {} /* live */
  if (kind != 200 && kind != -5 && kind != 1200 && kind != 1) {} /* dead-deep */
}

static void argument(int mode) {
  if (mode == 30) {} /* dead-deep */
  if (mode == 70) {} /* live */
}

static int state = 10, counter = 10;
void advance(int input) {
  if (state == 11) {} /* dead-deep */
  if (state == 45) {} /* live */
  if (counter == 11) {} /* live */
  state = input ? 45 : 23;
  counter = input ? counter + 1 : 23;
}

void in_a_loop(const char *text) {
  int step = 0;
  for (; *text; text++) {
    if (step == 4) {} /* dead-deep */
    if (step == 7) {} /* live */
    if (*text == 'a') step = 7;
    if (*text == 'b') step = 12;
  }
}

static void many(int value) {
  if (value == 90) {} /* live */
  if (value == 5000000) {} /* live */
}

static const unsigned char allowed[32] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};
static const unsigned char is_space[256] = {['\t'] = 1, [' '] = 1};
unsigned char changing[32] = {1};
void tables(unsigned char c) {
  if (c >= 128 && allowed[c >> 3]) {} /* dead-deep */
  if (c >= 120 && allowed[c >> 3]) {} /* live */
  if (is_space[c] && c == 0) {} /* dead-deep */
  if (is_space[c] && c == ' ') {} /* live */
  if (c >= 128 && changing[c >> 3]) {} /* live */
}

static const char digits[] = "01" "23";
static const char tight[2] = "ab", roomy[6] = "a\tb";
static char edited[] = "abcd";
void literals(unsigned n) {
  if ("0123456789abcdef"[n & 15] == 'g') {} /* dead-deep */
  if ("0123456789abcdef"[n & 15] == '7') {} /* live */
  if ("a\x41\101\n\0z"[n % 7] == 'x') {} /* dead-deep */
  if ("a\x41\101\n\0z"[n % 7] == 'z') {} /* live */
  if ("\377\1"[n & 1] == (char)255) {} /* live */
  if (digits[n & 3] == 0) {} /* dead-deep */
  if (digits[n % 5] == 0) {} /* live */
  if (tight[n & 1] == 0) {} /* dead-deep */
  if (roomy[n % 6] == 0 && n % 6 == 5) {} /* live */
  if (edited[n & 3] == 'x') {} /* live */
  if (L"ab"[n & 1] == 'b') {} /* live */
  if (__DATE__[n & 1] == '#') {} /* open */
  if (__TIME__[n & 1] == '#') {} /* open */
  if (__FILE__[n & 1] == '#') {} /* open */
}

int main(int argc, char **argv) {
  int n = atoi(argv[1]);
  changing[16] = 1, edited[1] = 'x';
  result("b"), argument(10), argument(70), argument(50), advance(1), advance(0), in_a_loop("ab");
  many(10), many(20), many(30), many(40), many(50), many(60), many(70), many(80), many(90), many(5000000);
  tables(120), tables(' '), tables(128), literals(n);
  return 0;
}
