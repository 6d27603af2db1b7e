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
void try_rules(int seed);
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


# Each of the next functions writes `static void NAME(int a, int b)` for one proof rule, which holds in some of its
# programs and narrowly fails in others. Both arguments lie between 0 and 6.


def comparison(rng: random.Random, left: str, right: str) -> str:
    return f"{left} {rng.choice(['<', '<=', '==', '!=', '>', '>='])} {right}"


def probes(rng: random.Random, left: str, rights: list[str]) -> str:
    """Tests the one value against each of the others."""
    return " ".join(f"if ({comparison(rng, left, right)}) note(7); if ({left} == {right}) note(8);" for right in rights)


def callers(rng: random.Random) -> str:
    guard, sites = comparison(rng, "low", "high"), ""
    for _ in range(rng.randint(1, 3)):
        between = rng.choice([""] * 4 + ["high--;", "poke(&low);", "for (int i = 0; i < b; i++) low++;"])
        call = rng.choice(["leaf();", "middle(b & 1);", "note(first(leaf(), lift()));", "note(first(lift(), leaf()));"])
        call = rng.choice([call] * 3 + [f"for (int i = 0; i < 2; i++, low += 3) {call}"])
        own = rng.choice([guard] * 3 + ["b > 2"])
        sites += f"  low = a, high = b; {{ int ok = {own}; {between} if (ok) {call} }}\n"
    return f"""static int low, high;
static int first(int x, int y) {{ return 0; }}
static int lift(void) {{ return low += 4; }}
static int leaf(void) {{ if (low < high) hits++; if (low == high) hits++; if (low > high) hits++; return 0; }}
static void middle(int again) {{ {rng.choice(["", "", "high++;"])} leaf(); if (again) middle(0); }}
static void callers(int a, int b) {{\n{sites}}}
"""


def callees(rng: random.Random) -> str:
    limit, last = rng.choice(["i < size", "i <= size", "i + 1 < size"]), rng.choice(["i >= size", "i > size", "0"])
    return f"""static int advance(int *at, int *other, int size, int stop) {{
  int i = *at;
  while ({limit} && i != stop) i += {rng.choice([1, 1, 2])};
  if ({last}) return 0;
  *at = i;
  *other = {rng.choice(["size", "i + 1", "0"])};
  return 1;
}}
static void callees(int a, int b) {{
  int at = {rng.choice(["0", "a & 1"])}, other = 0;
  if (!advance(&at, {rng.choice(["&other", "&other", "(b & 1 ? &at : &other)"])}, b, a)) return;
  {probes(rng, "at", ["b", "b + 1", "other", "2"])}
}}
"""


def invariants(rng: random.Random) -> str:
    most = rng.randint(1, 3)
    steps = [f"if (i & b && ++depth == {most}) full = 1;", "if (i == a && depth > 0) depth--;", "if (i != b) to++;"]
    steps += rng.sample(["", "", "", "if (i == b) depth++;", "if (i == a) to++;", "if (a > 4) full = 0;"], 2)
    rng.shuffle(steps)
    return f"""static void invariants(int a, int b) {{
  int depth = {rng.choice(["0", "0", "a"])}, full = 0, to = {rng.choice(["0", "0", "b & 1"])};
  for (int i = 0; i < 9 && !full; i++) {{
    if (depth >= {most}) note(7);
    if (to > i) note(8);
    {" ".join(steps)}
  }}
}}
"""


def sets(rng: random.Random) -> str:
    values = [str(value) for value in rng.sample(range(-3, 20), rng.choice([3, 4, 7, 10]))]
    cases = " ".join(f"if (n == {index}) return {value};" for index, value in enumerate(values[1:]))
    tested = [*rng.sample(values, 3), str(rng.randrange(20))]
    return f"""static int chosen = {values[0]};
static int choose(int n) {{ while (n > 9) n -= 9; {cases} return {values[0]}; }}
static void sets(int a, int b) {{
  int result = choose(a + b);
  {probes(rng, "chosen", tested)}
  chosen = result {rng.choice(["", "", "+ 1", "& 6"])};
  {probes(rng, "result", tested)}
  {probes(rng, "chosen", tested)}
}}
"""


def tables(rng: random.Random) -> str:
    entries = ", ".join(rng.choice("0012") for _ in range(24))
    text = "".join(rng.choices(["a", "b", "\\n", "\\0", "\\101", '\\x42" "'], k=7))
    tests = [
        f"if (runs[a * 2 + b] == {rng.randrange(3)} && a * 2 + b == {rng.randrange(12)}) note(7);" for _ in range(4)
    ]
    for value in rng.sample([0, 10, 65, 66, 97, 98], 4):
        string = rng.choice(["letters", f'"{text}"'])
        tests.append(f"if ({string}[a] == {value}) note(8);")
    return f"""static const char runs[] = {{{entries}}}, letters[] = "{text}";
static void tables(int a, int b) {{ {" ".join(tests)} }}
"""


def fields(rng: random.Random) -> str:
    spoilers = ["poke(&cell->state);", "*(char *)cell = 5;", "memcpy(cell, &b, sizeof b);", "cell->state++;"]
    spoilers += ["((struct cell *)(long)cell)->state = 5;", "{ struct cell copy = {5}; *cell = copy; }"]
    spoilers += ["(&cell->state)[b > 9] = 5;", "{ int *alias = &cell->state; *alias = 5; }", "cell->state = 5 + !b;"]
    make = rng.choice(["calloc(1, sizeof *cell);"] * 2 + ["malloc(sizeof *cell); cell->state = 1;", "&spare;"])
    return f"""struct cell {{ int state; struct cell *next; }};
static struct cell *head, spare = {{{rng.randrange(4)}}};
static void grow(void) {{ struct cell *cell = {make} cell->next = head; head = cell; }}
static void visit(int a, int b) {{
  struct cell *cell = head;
  {probes(rng, "cell->state", ["0", "1", "3", "5"])}
  cell->state = a & 1 ? 2 : 4;
  {rng.choice([rng.choice(spoilers), rng.choice(spoilers), ""])}
}}
static void fields(int a, int b) {{ grow(); for (int i = 0; i < 2; i++) note(i), visit(a, b); }}
"""


def private(rng: random.Random) -> str:
    leak = rng.choice(["", "", "leaked = own;", "{ int **slot = &leaked; *slot = own; }"])
    between = rng.choice(["disturb();", "disturb();", "churn(own, b);", "for (int i = 0; i < b; i++) disturb();"])
    return f"""static int *leaked;
static void bump(void) {{ if (leaked) ++*leaked; }}
static void (*volatile disturb)(void) = bump;
static void churn(int *p, int n) {{ while (n-- > 0) disturb(), ++*p; }}
static void private(int a, int b) {{
  int local, *own = {rng.choice(["&local", "malloc(sizeof *own)"])};
  {leak} *own = a; {between}
  if (*own != a) note(7);
  leaked = 0;
}}
"""


def targets(rng: random.Random) -> str:
    names = [f"give{value}" for value in rng.sample(range(6), 4)]
    text = "".join(f"static int {name}(void) {{ return {name[-1]}; }}\n" for name in names)
    change = rng.choice(["", f"if (b & 1) actions[1] = {names[2]};", "memcpy(actions, &extra, sizeof extra);"])
    return f"""{text}static int (*actions[])(void) = {{{names[0]}, {names[1]}}}, (*extra)(void) = {names[3]};
static void targets(int a, int b) {{
  {change} int result = actions[a & 1]();
  {probes(rng, "result", [name[-1] for name in names])}
}}
"""


def library(rng: random.Random) -> str:
    conversion, value, longest = rng.choice([("%d", "-2147483647 + a", 11), ("%x", "-a", 8), ("<%.3s>", "text", 5)])
    return f"""static void library(int a, int b) {{
  char text[7] = "ab:cd#", out[16];
  text[a] = 0;
  int printed = snprintf(out, {rng.choice([4, 16])}, "{conversion}", {value});
  {probes(rng, "printed", [str(longest), str(longest + 1)])}
  size_t length = strlen(text);
  {probes(rng, "length", ["0", "6", "7"])}
  char *hit = memchr(text, {rng.choice(["':'", "'a'"])}, b);
  if (hit) {{ {probes(rng, "hit - text", ["b - 1", "b"])} }}
  if (strchr(":#", text[b])) {{ {probes(rng, "text[b]", ["0", "':'", "'a'"])} }}
  FILE *zeros = fopen("/dev/zero", "r");
  long got = {rng.choice(["fread(out, 1, b, zeros)", "read(a ? fileno(zeros) : -1, out, b)"])};
  {probes(rng, "got", ["b", "-1"])}
  fclose(zeros);
}}
"""


def types(rng: random.Random) -> str:
    argument = rng.choice(["0", "256", "257", "a & 1 ? 255 : 511"])
    return f"""struct pair {{ int first; char rest[4]; }};
void flagged(_Bool on) {{ {probes(rng, "on", ["0", "1", "2"])} }}
static void old_style(byte) {rng.choice(["signed", "unsigned"])} char byte; {{ {probes(rng, "byte", ["0", "1", "-1", "255"])} }}
void member(struct pair *pair) {{
  char *inner = {rng.choice(["pair ? pair->rest : 0", "(char *)&pair->first", "pair->rest"])};
  if (!inner) note(7);
  if (!pair) note(8);
}}
static void types(int a, int b) {{ struct pair pair; flagged(a & 1); old_style({argument}); member(b ? &pair : 0); }}
"""


def constructors(rng: random.Random) -> str:
    """Memory that is not written holds 5, as a freed block or an earlier frame leaves it.

    `look` is not inlined, as a compiler that sees a branch on such memory may drop all the code after it.
    """
    steps = ["job->kind = 1;", "if (a & 1) job->kind = 2;", "if (b & 1) job->kind = 1; else job->kind = 3;"]
    steps += ["if (b & 1) job->kind = 1; else job->rest[0] = 3;", "memset(job, 0, sizeof *job);", "begin(job, a);"]
    steps += ["memset(job, 0, sizeof job->rest);", "newest = job; look();", "*job = (struct job){.kind = 3};"]
    setting = " ".join(rng.sample(steps, rng.randint(1, 2)))
    keep = rng.choice(["", "", "spare_job = block;"])
    return f"""struct job {{ long rest[4], kind; }};
static struct job *newest, *spare_job;
static void *allocate(size_t size) {{ void *block = malloc(size); if (!block) abort(); {keep} return block; }}
static void begin(struct job *job, int a) {{ {rng.choice(["", "if (a > 3) return;"])} job->kind = 2; }}
__attribute__((noinline)) static void look(void) {{
  long kind = newest->kind; if (kind == 5) hits++; if (kind == 3) hits++; if (kind == 6) hits++;
}}
static void constructors(int a, int b) {{
  volatile long *used = malloc(sizeof(struct job));
  used[4] = 5;
  free((void *)used);
  struct job *job = allocate(sizeof *job);
  {setting}
  newest = job;
  if (spare_job && a == 2) spare_job->kind = 6;
  look();
  free(job);
}}
"""


def counters(rng: random.Random) -> str:
    most, kind = rng.randint(1, 4), rng.choice(["int", "unsigned", "unsigned char"])
    return f"""static {kind} count;
static void count_up(void) {{ if (count {rng.choice(["<", "<=", "!="])} {most}) count += {rng.choice([1, 1, 1, 2])}; }}
static void count_down(void) {{ {rng.choice(["if (count)", "if (count > 0)", "if (count > 1)", ""])} count--; }}
static void counters(int a, int b) {{
  for (int i = 0; i < a; i++) count_up();
  for (int i = 0; i < b; i++) count_down();
  {probes(rng, "count", ["0", str(most), str(most + 1)])}
}}
"""


def columns(rng: random.Random) -> str:
    names, runs = ['"a"', '"a"', '"b"', "0"], ["getpid", "own", "own", "0"]
    rows = ", ".join(f"{{{rng.choice(names)}, {rng.randrange(4)}, {rng.choice(runs)}}}" for _ in range(3))
    return f"""static int own(void) {{ return 0; }}
static const struct {{ const char *name; int arity; int (*run)(void); }} rows[] = {{{rows}}};
static void columns(int a, int b) {{
  unsigned row = (unsigned)a % 3;
  if (!rows[row].name) note(7);
  if (!rows[row].run) note(8);
  {probes(rng, "rows[row].arity", ["0", "1", "3"])}
}}
"""


def strings(rng: random.Random) -> str:
    between = rng.choice(["", "", "alias[0] = 0;", "alias[1] = 'c';"])
    same = rng.choice(
        ['strcmp(text, "ab")', 'strncmp(text, "ab", 2)', 'strncmp("ax", text, 1)', 'memcmp(text, "a", 2)']
    )
    return f"""void measure(char *text, char *alias, unsigned at) {{
  size_t length = strlen(text);
  {between}
  if (text[at] == 0) {{ {probes(rng, "at", ["length"])} }}
  {probes(rng, "strlen(text)", ["length"])}
  char *hit = strchr(text, {rng.choice(["'b'", "0", "at & 1 ? 'a' : 0"])});
  if (hit) {{ {probes(rng, "(size_t)(hit - text)", ["length"])} }}
  if (!{same}) {{ {probes(rng, f"text[{rng.randrange(3)}]", ["0", "'a'", "'b'"])} }}
}}
static void strings(int a, int b) {{ char text[8] = "abcdef"; text[a] = 0; measure(text, text + b % 3, b); }}
"""


def long_callers(rng: random.Random) -> str:
    call = rng.choice(["inside(x, y);", "inside(x, y);", "for (int i = 0; i < 2; i++, x += 3) inside(x, y);"])
    return f"""static volatile int noise;
static void inside(int x, int y) {{ if (x < y) hits++; if (x == y) hits++; if (x > y) hits++; }}
void long_callers(int x, int y) {{
  {rng.choice(["", "if (x == 5) goto call;"])}
  {"if (noise) noise = 1; " * 30}
  if ({comparison(rng, "x", "y")}) {{ call: {call} }}
}}
"""


def by_value(rng: random.Random) -> str:
    inside = rng.choice(["", "", "span.low++;", "last.high = 0;", "poke(&span.high);"])
    early = rng.choice(["", "if (span.low == 3) return other;", "if (span.high > 4) return last;"])
    call = rng.choice(["shift(last, spare)", "shift(spare, last)", "shift(shift(last, spare), last)"])
    use = rng.choice([f"last = {call};"] * 2 + [f"for (int i = 0; i < (b & 3); i++) last = {call};"])
    return f"""struct span {{ int low, high; }};
static struct span last;
static struct span shift(struct span span, struct span other) {{
  {inside} if (span.low < span.high) hits++; if (span.low == span.high) hits++; if (span.low > span.high) hits++;
  {early} span.high += {rng.randint(1, 2)};
  return span;
}}
static void by_value(int a, int b) {{
  struct span spare = {{b, a}};
  last = (struct span){{a, b}};
  if (!({comparison(rng, "a", "b")})) return;
  {use}
  {probes(rng, "last.high", ["b", "b + 1", "last.low"])}
}}
"""


def local_tables(rng: random.Random) -> str:
    kind, entries = rng.choice(["char", "short", "long"]), ", ".join(rng.choices("0123", k=rng.choice([5, 7])))
    change = rng.choice(["", "", "row[b] = 4;", "row[b] = 4; row[0] = 1;", "if (b & 1) row[2] = 4;"])
    tests = " ".join(f"if (row[a] == {value}) hits++; if (row[a] == {value} && a == b) hits++;" for value in range(5))
    return f"static void local_tables(int a, int b) {{ {kind} row[7] = {{{entries}}}; {change} {tests} }}\n"


RULES = [callers, callees, invariants, sets, tables, fields, private, targets, library, types]
RULES += [constructors, counters, columns, strings, long_callers, by_value, local_tables]


def rules(rng: random.Random, chosen: list[Callable[[random.Random], str]]) -> str:
    """A file whose `try_rules` takes a number below 42."""
    text = "".join(f"#include <{header}.h>\n" for header in ["stdio", "stdlib", "string", "unistd"])
    text += "void note(long value);\nstatic int hits;\n"
    text += "static void add_three(int *p) { *p += 3; }\nstatic void (*volatile poke)(int *) = add_three;\n"
    calls = " ".join(f"{rule.__name__}(seed % 7, seed / 7);" for rule in chosen)
    return text + "".join(rule(rng) for rule in chosen) + f"void try_rules(int seed) {{ {calls} }}\n"


def program(seed: int) -> dict[str, str]:
    """One program of three files, by file name. It takes one number as its argument."""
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
  try_rules(seed);
  if (setjmp(escape)) finish(3);
  return finish({names[0]}(seed % 7 - 2, seed / 7 % 6 - 1, choices[seed % 4], &record));
}}
"""
        files[file] = text
    files["rules.c"] = rules(rng, rng.sample(RULES, 3))
    return files


if __name__ == "__main__":
    for path, content in program(int(sys.argv[1])).items():
        print(f"/* {path} */\n{content}")
