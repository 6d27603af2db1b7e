"""Writes random C programs that take inputs and are rich in aliasing, loops, jumps and early exits.

They have no undefined behaviour: arithmetic that can overflow is unsigned, divisors and shifts are masked, pointers
only lead to live objects, and every loop, jump back and recursion burns fuel. Their values stay small, and their
conditions often repeat, so that many labels are covered and many verdicts are at stake.
"""

import random
import sys
from collections.abc import Callable

COMMON = """\
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct rec { int a; unsigned char b; short c; unsigned f : 3; int s : 4; int *link; };
union word { unsigned whole; unsigned char byte[4]; };
extern int shared, cells[4], fuel, *cursor;
extern struct rec record;
extern jmp_buf escape;
extern int (*hook)(int, int, int *, struct rec *);
void note(long value);
int finish(int code);
int meddle(int how, int *p);
"""
WITHOUT_JUMPS = """\
#undef setjmp
#define setjmp(place) 0
#define longjmp(place, value) finish(5)
"""
RUNTIME = """\
int shared, cells[4], fuel, *cursor = &shared;
struct rec record = {1, 2, 3, 4, 5, cells};
jmp_buf escape;
int (*hook)(int, int, int *, struct rec *);
static unsigned long checksum;
void note(long value) { checksum = checksum * 31 + (unsigned long)value; }
int finish(int code) { printf("%d %lu %d %d %d\\n", code, checksum, shared, cells[1], record.a); exit(0); }
static int idle(int x, int y, int *p, struct rec *r) { return *p = x; }
int meddle(int how, int *p) {
  for (int step = 0; step < 2; step++) {
    if ((how & 7) == 3) finish(4);
    if ((how & 7) == 4) longjmp(escape, 1);
    if (how & 1) *p ^= step + 1; else shared ^= step + 1;
  }
  return how;
}
"""
SIGNATURE = "(int x, int y, int *p, struct rec *r)"
LOCALS = """\
  int a = x, b = 0, kept = y, box = 1, pair[2] = {x, 2}, i = 0, j = 0, *q = p;
  unsigned u = y; unsigned char c = x; long wide = 0; double real = x; _Bool flag = 0;
  struct rec own = {.a = 1, .link = p}; union word w = {0};
"""
REGISTERS = ["x", "y", "a", "b", "u", "c", "wide", "flag"]
MEMORY = ["*p", "*q", "box", "shared", "mine", "*cursor", "r->a", "r->b", "r->c", "r->f", "r->s", "*r->link", "own.a"]
MEMORY += ["own.f", "record.a", "pair[1]", "pair[a & 1]", "cells[1]", "cells[b & 3]", "w.whole", "w.byte[1]"]
MEMORY += ["((unsigned char *)q)[0]"]
# Some runs make two of these one and the same.
OVERLAPPING = ["*p", "*q", "*cursor", "shared", "cells[1]", "r->a", "record.a"]


class Function:
    def __init__(self, rng: random.Random, callees: list[str]) -> None:
        self.rng, self.callees = rng, callees
        # Few variables in each function make its statements depend on each other.
        self.places = rng.sample(REGISTERS, 3) + rng.sample(MEMORY, 3)
        self.conditions: list[str] = []
        self.labels = [f"l{number}" for number in range(rng.randrange(3))]
        self.unplaced = list(self.labels)
        self.counters = ["i", "j"]

    def constant(self) -> str:
        return str(self.rng.choice([0, 0, 1, 1, 2, 3, 4, 7, -1, 255]))

    def value(self, depth: int = 2) -> str:
        rng = self.rng
        if depth == 0 or rng.random() < 0.45:
            others = [self.constant(), self.constant(), "kept", "i", "j", "mode", "fixed", "table[y & 3]"]
            return rng.choice([*self.places, rng.choice(others), rng.choice(others), rng.choice(others)])
        a, b = self.value(depth - 1), self.value(depth - 1)
        return rng.choice(
            [
                f"(int)((unsigned){a} {rng.choice('++--*')} (unsigned){b})",
                f"({a} {rng.choice('&|^')} {b})",
                f"({a} {rng.choice('/%')} {rng.choice(['2', '3', f'(({b} & 3) + 1)'])})",
                f"(int)((unsigned){a} {rng.choice(['<<', '>>'])} ({b} & 3))",
                f"({self.condition(depth - 1)} ? {a} : {b})",
                f"({rng.choice(['signed char', 'unsigned short', '_Bool'])}){a}",
                f"({self.condition(depth - 1)})",
            ]
        )

    def condition(self, depth: int = 2) -> str:
        rng = self.rng
        roll = rng.random()
        if self.conditions and roll < 0.35:
            return rng.choice(["", "!"]) + f"({rng.choice(self.conditions)})"
        if depth > 0 and roll < 0.55:
            return f"({self.condition(depth - 1)} {rng.choice(['&&', '||'])} {self.condition(depth - 1)})"
        operator = rng.choice(["==", "!=", "<", "<=", ">", ">="])
        left = rng.choice([self.value(depth and 1)] * 8 + ["real"])
        made = f"{left} {operator} {rng.choice([self.constant(), self.value(0)])}"
        self.conditions.append(rng.choice([made] * 10 + ["p == q", "q == &box", "r->link != p"]))
        return self.conditions[-1]

    def call(self) -> str:
        rng = self.rng
        pointer = rng.choice(["p", "q", "&box", "&shared", "&cells[1]", "&r->a", "&pair[1]"])
        numbers = [rng.choice([self.constant(), "a", "kept", "b & 3"]) for _ in range(2)]
        callee = rng.choice(self.callees * 3 + ["hook"])
        return f"(fuel-- > 0 ? {callee}({numbers[0]}, {numbers[1]}, {pointer}, {rng.choice(['r', '&own', '&record'])}) : 0)"

    def disturbed_store(self) -> str:
        """Stores a value, does something that may change it or end the run, and tests whether it is still there."""
        rng = self.rng
        place, other = rng.sample([*OVERLAPPING, "mine"], 2)
        between = rng.choice(
            [f"{other} = {self.constant()};"] * 2
            + [f"meddle({rng.choice(['x', 'y', 'kept'])}, {rng.choice(['p', 'q', 'cursor'])});"] * 2
            + ["fflush(stdout);", f"{self.call()};", f"for (int n = 0; n < (kept & 3); n++) {other} = n;"]
        )
        return f"{{ {place} = 9; if (y) b = 3; {between} if (y) b = 4; if ({place} != 9) note(5); }}"

    def prepared_call(self) -> str:
        """Sets memory that the callee may test, and tests what the callee may have set, given its result."""
        rng = self.rng
        before, after = rng.choices(["mine", "shared", "r->a", "*p"], k=2)
        call = f"{rng.choice(self.callees or ['hook'])}(x, {self.constant()}, p, r)"
        test = f"if ({rng.choice(['', '!'])}{call} && {after} > {self.constant()}) note(3);"
        return f"if (fuel-- > 0) {{ {before} = {self.constant()}; {test} }} else {{}}"

    def simple(self, in_loop: bool) -> str:
        rng, place = self.rng, self.rng.choice(self.places)
        leave = ["return " + self.value(1) + ";", "finish(1);", "longjmp(escape, 1);"]
        leave += ["break;", "continue;"] * 2 if in_loop else []
        leave += [f"{{ if (fuel-- > 0) goto {label}; }}" for label in self.labels]
        options: list[tuple[int, Callable[[], str]]] = [
            (6, lambda: f"{place} = {self.value()};"),
            (2, lambda: f"{place} = {self.constant()};"),
            (2, lambda: f"{place} {rng.choice(['^=', '&=', '|=', '+= 1u *'])} (unsigned)({self.value(1)} & 7);"),
            (1, lambda: rng.choice(["u++;", "c--;", "real = real / 2 + 1;", f"mode = {rng.randrange(3)};"])),
            (2, lambda: f"q = {rng.choice(['p', '&box', '&shared', '&r->a', 'r->link', '&pair[1]', 'cursor'])};"),
            (1, lambda: f"cursor = {rng.choice(['&shared', '&cells[1]', '&record.a'])};"),
            (1, lambda: rng.choice(["own = *r;", "memset(pair, 0, sizeof pair);", "memmove(q, &box, sizeof box);"])),
            (3, lambda: f"{{ int got = {self.call()}; {place} = got; if (got > {self.constant()}) note(1); }}"),
            (1, lambda: f"if ({self.condition(1)} && {self.call()}) note(2);"),
            (5, self.disturbed_store),
            (3, self.prepared_call),
            (3, lambda: f"if ({self.condition()}) {rng.choice(leave)}"),
            (3, lambda: f"if ({self.condition()}) note({self.value(1)});"),
        ]
        return rng.choices([make for _, make in options], [weight for weight, _ in options])[0]()

    def block(self, depth: int, in_loop: bool, length: int = 3) -> str:
        return "{\n" + "\n".join(self.statement(depth, in_loop) for _ in range(self.rng.randint(1, length))) + "\n}"

    def loop(self, depth: int) -> str:
        rng = self.rng
        if not self.counters or rng.random() < 0.3:
            test, body = f"fuel-- > 0 && {self.condition(1)}", self.block(depth, True)
            return rng.choice([f"while ({test}) {body}", f"do {body} while ({test});"])
        counter, bound = self.counters.pop(), rng.choice(["3", "4", "(kept & 7)", "(kept & 3)"])
        heads = [f"= 0; {counter} < {bound}; {counter}++", f"= {bound}; {counter} > 0; {counter}--"]
        head = rng.choice([*heads, f"= 1; {counter} <= {bound}; {counter} += 2"])
        self.conditions.append(f"{counter} {rng.choice(['==', '<=', '>'])} {rng.choice([bound, '0', '1'])}")
        made = f"for ({counter} {head}) {self.block(depth, True)}"
        self.counters.append(counter)
        return made

    def statement(self, depth: int, in_loop: bool) -> str:
        rng = self.rng
        label = f"{self.unplaced.pop()}: " if self.unplaced and rng.random() < 0.15 else ""
        roll = rng.random() if depth > 0 else 1
        if roll < 0.18:
            test, then = self.condition(), self.block(depth - 1, in_loop)
            return f"{label}if ({test}) {then}" + (
                f" else {self.block(depth - 1, in_loop)}" if rng.random() < 0.5 else ""
            )
        if roll < 0.32:
            return label + self.loop(depth - 1)
        if roll < 0.37:
            heads = rng.sample(["case 0", "case 1", "case 2 ... 3", "case 7", "default"], 3)
            arms = [f"{head}: {self.block(depth - 1, in_loop, 2)} {rng.choice(['break;', ''])}" for head in heads]
            return f"{label}switch ((int){self.value(1)}) {{\n" + "\n".join(arms) + "\n}"
        return label + self.simple(in_loop)

    def body(self) -> str:
        if self.rng.random() < 0.3:
            self.places = self.rng.sample(["x", "y", "*p", "shared", "mine", "r->a"], 3)
            exit_early = self.rng.choice(["finish(2);", "return 0;", "*p = 1;", "mine = 2;", "return -1;"])
            last = self.rng.choice([*self.places, "x & 3", "x > y", "1"])
            return f"{{\n  if ({self.rng.choice(self.places)} > {self.constant()}) {exit_early}\n  return {last};\n}}\n"
        text = self.block(2, False, 6)
        return (
            f"{{\n{LOCALS}{text}\n"
            + "".join(f"{label}:;\n" for label in self.unplaced)
            + f"return {self.value(1)};\n}}\n"
        )


def indexing(rng: random.Random) -> str:
    """A function that tests indices after their use. They come from a `volatile`, so only the use bounds them."""
    text = "static void indexing(int seed) {\n  volatile int hidden; int three[3] = {0}, at;\n"
    for _ in range(3):
        (array, length), shift = rng.choice([("three", 3), ("cells", 4), ("table", 4)]), rng.randrange(3)
        element = f"{array}[{rng.choice(['at', 'at++', 'at--', '++at - 1'])} - {shift}]"
        use, count = rng.choice(
            [(f"note({element});", length)] * 2
            + [(f"note(&{element} - {array});", length + 1), (f"if (hidden < {length}) note({element});", length + 2)]
        )
        edge = f"{rng.choice(['==', '<', '>='])} {shift + rng.choice([-1, 0, length - 1, length])}"
        text += f"  hidden = seed % {count}; at = hidden + {shift}; {use} if (at {edge}) note(6);\n"
    return text + "}\n"


def program(seed: int) -> dict[str, str]:
    """One program of two files, by file name. It takes one number as its argument."""
    rng = random.Random(seed)
    names = [f"f{number}" for number in range(rng.randint(2, 4))]
    home = {name: rng.choice(["main.c", "other.c"]) for name in names}
    is_static = {name: name != names[0] and rng.random() < 0.5 for name in names}
    # Without `setjmp`, and with a hook that does little, unknown code can reach few of the functions.
    is_plain = rng.random() < 0.5
    files = {}
    for file in ["main.c", "other.c"]:
        visible = [name for name in names if home[name] == file or not is_static[name]]
        heads = {name: f"{'static ' if is_static[name] else ''}int {name}{SIGNATURE}" for name in visible}
        text = COMMON + WITHOUT_JUMPS * is_plain + "".join(f"{head};\n" for head in heads.values())
        text += "static int mine, mode, fixed = 2;\nstatic const unsigned char table[4] = {1, 3, 4, 7};\n"
        for name in (name for name in names if home[name] == file):
            later = [other for other in visible if other > name or rng.random() < 0.08]
            text += f"{heads[name]} {Function(rng, later).body()}"
        if file == "main.c":
            text += f"""{RUNTIME}{indexing(random.Random(seed))}int main(int argc, char **argv) {{
  int seed = atoi(argv[argc - 1]), local = seed % 5;
  int *choices[] = {{&local, &shared, &cells[1], &record.a}};
  fuel = 60, shared = seed % 3, hook = {"idle" if is_plain else rng.choice(visible)};
  indexing(seed);
  if (setjmp(escape)) finish(3);
  return finish({names[0]}(seed % 7 - 2, seed / 7 % 6 - 1, choices[seed % 4], &record));
}}
"""
        files[file] = text
    return files


if __name__ == "__main__":
    for path, content in program(int(sys.argv[1])).items():
        print(f"/* {path} */\n{content}")
