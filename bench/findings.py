"""What a maintainer gets to read, and what the hook refuses."""

import json
import subprocess
from collections import Counter
from pathlib import Path
from statistics import median

import corpus
from corpus import LCLEAN, copy_of
from measure import lclean, measure, percent, row, table

KINDS = ["dead-code", "defensive", "configuration", "macro", "assertion"]
SLIPS = {
    "an unsigned value below zero": "if (u < 0) return 1;",
    "a byte compared with a wider constant": "unsigned char c = n; if (c == -1) return 1;",
    "`&&` for `||`": "if (n < 0 && n > 9) return 1;",
    "`||` for `&&`": "if (n != 1 || n != 2) return 1;",
    "a repeated `else if`": "if (n == 1) return 1; else if (n == 1) return 2;",
    "thresholds in the wrong order": "if (n > 5) return 1; else if (n > 9) return 2;",
    "a null test after the use": "n = *p; if (!p) return 1;",
    "a mask that misses the bit": "if ((u & 0x0f) == 0x10) return 1;",
    "`|` for `&`": "if (u | 4) return 1;",
    "precedence of `==` over `&`": "if (u & 4 == 0) return 1;",
    "`=` for `==`": "if (n = 3) return 1;",
    "`!` on the wrong operand": "if (!n == 2) return 1;",
    "a chained comparison": "if (0 < n < 5) return 1;",
    "a result that was never stored": "int error = 0; puts(s); if (error) return 1;",
    "a countdown on an unsigned index": "for (; u >= 0; u--) if (s[u]) return 1;",
    "a case beyond the remainder": "switch (u % 4) { case 0: return 1; case 4: return 2; }",
    "a test after its own guard": "if (n <= 0) return 1; if (n == 0) return 2;",
    "a loop that never runs": "for (int i = 8; i < 8; i++) puts(s);",
    "a shift that leaves too few bits": "if ((u >> 28) > 15) return 1;",
    "an array compared with null": "char copy[4] = {0}; char *q = copy; if (q == NULL) return 1; puts(q);",
}


def initialise(folder: Path) -> None:
    if folder.name != "openssl":
        (folder / "lclean.toml").unlink(missing_ok=True)
    measure(
        f"'{LCLEAN}' init{' -- -DZLIB_ENABLE_TESTS=OFF -DBUILD_SHARED_LIBS=OFF' * (folder.name == 'zlib-ng')}", folder
    )


def run_hook(folder: Path, *files: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([LCLEAN, "hook", "run", *files], cwd=folder, capture_output=True, text=True, check=False)


def findings(names: list[str]) -> None:
    table("Findings after `lclean init`", f"Project, Lines of output, {', '.join(f'`{kind}`' for kind in KINDS)}")
    for name in names:
        with copy_of(name) as folder:
            initialise(folder)
            found = lclean("", folder, "check")[0]["findings"]
            shown = corpus.run([LCLEAN, "report"], folder)
        counts = Counter(finding["kind"] for finding in found)
        row(name, len(shown.splitlines()), *(counts[kind] for kind in KINDS))
        (corpus.CORPUS / f"{name}-findings.json").write_text(json.dumps(found, indent=1))
        (corpus.CORPUS / f"{name}-findings.txt").write_text(shown)


def hook(names: list[str]) -> None:
    """Without a baseline the hook names each function whose commit it would refuse."""
    table("Functions that the hook would refuse", "Project, Functions with a branch, Refused, Share")
    for name in (name for name in names if name in ["zlib", "expat", "lua"]):
        with copy_of(name) as folder:
            initialise(folder)
            report = lclean("--profile quick", folder, "check")[0]
            lines = run_hook(folder, *report["sources"]).stdout.splitlines()
        refused = {line.split("^ in ")[1].split(";")[0] for line in lines if "^ in " in line}
        row(name, len(report["functions"]), len(refused), percent(len(refused), len(report["functions"])))

    table("Slips planted in Lua's `lstrlib.c`", "Slips, Refused, Let through, Median wall s of a commit that passes")
    with copy_of("lua") as folder:
        measure(f"'{LCLEAN}' init && '{LCLEAN}' baseline", folder)
        original = (folder / "lstrlib.c").read_text()

        def add(body: str) -> None:
            function = f"int planted(int n, unsigned u, int *p, const char *s) {{\n{body}\nreturn n; }}\n"
            (folder / "lstrlib.c").write_text(original + function)

        missed, times = [], []
        for slip, body in SLIPS.items():
            add(body)
            missed += [slip] * (run_hook(folder, "lstrlib.c").returncode != 1)
        for bound in range(5):
            add(f"if (n > {bound}) return 1;")
            times.append(measure(f"'{LCLEAN}' hook run lstrlib.c", folder).wall)
        row(len(SLIPS), len(SLIPS) - len(missed), "; ".join(missed) or "none", f"{median(times):.2f}")
