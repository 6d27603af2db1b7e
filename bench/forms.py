"""Generates programs from the rarer forms of C, where a front end is most likely to be wrong.

Each form sets `v` from the input `n`, and the program then tests `v` against many constants. A wrong belief about the
form makes one of those tests infeasible although a run covers it.
"""

import random

PRELUDE = """#include <stdio.h>
#include <stdlib.h>
enum small { LOW, HIGH = 200 };
struct bits { int sign : 1; unsigned three : 3; enum small wide : 8; long long far : 40; };
struct __attribute__((packed)) tight { char first; int second; };
struct padded { char first; long long second; long double third; };
union view { unsigned word; unsigned char bytes[4]; float real; };
static int calls;
static int next(void) { return ++calls; }
static void leave(int *p) { calls += *p & 1; }
static int old(a, b) char a; short b; { return a + b; }
"""

# A and B are small constants, and T is an integer type.
FORMS = [
    "v = sizeof(T) + _Alignof(T) + (n & 1);",
    "v = sizeof(struct padded) - sizeof(struct tight) + sizeof(enum small) - (n & 1);",
    "{ static const int size = sizeof(struct padded) + sizeof(L'a'); v = size - (n & A); }",
    "v = (char)(n + 126) < 0 ? A : '\\377' < 0;",
    "v = _Generic((T)n + 0, int: 1, unsigned: 2, long: 3, default: 4) + (n & 1);",
    "v = __builtin_choose_expr(sizeof(long) == 8, n & A, B);",
    "{ __auto_type x = (T)-n; v = x < 0 ? A : sizeof x; }",
    "{ struct bits s = { n, n, HIGH, -n }; v = s.sign + s.three + (s.wide > 0) + (s.far < 0); }",
    "{ struct bits s = { .three = A }; s.three += n; s.three++; v = s.three - 4 < 0 ? s.three : -1; }",
    "{ union view u = { .word = n << 8 | A }; v = u.bytes[n & 1]; }",
    "{ union view u = { .real = n - B }; v = u.word >> 31; }",
    "{ int t[] = { [0 ... 3] = A, [2] = n & 3, B, [sizeof(short) + 3] = 1 }; v = t[n % 6]; }",
    "{ struct tight s = { .second = A, .first = n & 3, .second = B }; v = s.first + s.second; }",
    "{ int length = (n & 3) + 1; T row[length++]; v = sizeof row / sizeof *row + length; }",
    "{ int i = n & 1; typedef char row[++i]; i += A; v = sizeof(row) + i; }",
    "{ int i = 0; (void)sizeof(i++); (void)sizeof(char[++i + (n & 1)]); v = i; }",
    "{ int *p = (int[]){ A, n & 3 }; for (int i = 0; i < 2; i++) p[0] += ((int[]){ 1, 2 })[i]; v = p[n & 1]; }",
    "v = ({ __label__ out; int r = A; if (n & 2) goto out; r = B; out: r; }) ?: -1;",
    "switch (n) { case 0 ... A: v = 1; break; case sizeof(T) + 20: v = 2; default: v += 3; v &= 7; }",
    "{ int k = n & 3; v = 0; switch (k) { case 0: do { v++; case 1: v++; default: v++; } while (++k < 3); } }",
    "{ static void *const to[] = { &&oneN, &&twoN }; v = A; goto *to[n & 1]; oneN: v = B; twoN: v++; }",
    "{ calls = 0; { int held __attribute__((cleanup(leave))) = n; (void)held; } v = calls; }",
    "{ calls = 0; v = __builtin_constant_p(n) * 0 + __builtin_expect(next() + (n & 1), 0); v += calls; }",
    "{ T sum; v = __builtin_add_overflow(n, -A, &sum) + (sum > 0); }",
    "v = __builtin_popcount(n) + __builtin_ctz(n | 8) + (__builtin_bswap16(n) >> 12);",
    "v = old(n + 120, A) < 0 ? B : abs(n - A) & 7;",
    "v = (T)(n - A) / 2 % 3 + ((T)-1 >> 1 < 0);",
    "{ _Bool truth = n & 6; truth++; truth -= n & 1; v = truth + (_Bool)(0.25 * (n & 1)); }",
    "{ volatile float zero = 0; double d = n & 1 ? zero / zero : -zero; v = (d != d) + 2 * (d == 0) + 4 * !(d < 0); }",
    "{ float f = 16777216.0f + (n & 1); v = (f == 16777216.0f) + 2 * (0.1f == 0.1) + 4 * ((float)n > A); }",
    '{ static const char text[] = "a\\0b" "\\x01" "2"; v = sizeof text + text[n & 3] % 3; }',
    "{ _Atomic int shared = A; shared += n & 1; v = shared++ + __atomic_load_n(&calls, 0) * 0; }",
    "{ typedef int four __attribute__((vector_size(16))); four x = { A, n }; x += x; v = x[n & 1] & 7; }",
    "v = __builtin_offsetof(struct padded, second) + __builtin_types_compatible_p(T, long) + (n & 1);",
]
TYPES = ["char", "signed char", "unsigned short", "int", "unsigned", "long", "unsigned long", "long long"]


def program(seed: int) -> str:
    choice = random.Random(seed)
    functions = []
    for number, form in enumerate(choice.sample(FORMS, 8)):
        for word in "AB":
            for after in " ,;)]:":
                for before in " ([-":
                    form = form.replace(f"{before}{word}{after}", f"{before}{choice.randrange(1, 8)}{after}")
        for before, after in [("(", ")"), (" ", " "), ("(", ",")]:
            form = form.replace(f"{before}T{after}", f"{before}{choice.choice(TYPES)}{after}")
        tests = "".join(f"  if (v == {value}) return {value};\n" for value in range(-1, 13))
        body = f"  int v = 0;\n  {form.replace('N', str(number))}\n{tests}  return v > 24 ? 99 : 13;"
        functions.append(f"int f{number}(int n) {{\n{body}\n}}\n")
    calls = "".join(f'    printf("%d\\n", f{number}(n));\n' for number in range(len(functions)))
    main = f"int main(void) {{\n  for (int n = 0; n < 40; n++) {{\n{calls}  }}\n  return 0;\n}}\n"
    return PRELUDE + "".join(functions) + main
