"""The optimisers as rivals: which labels do `gcc -O2` and `clang -O2` find infeasible?

Each label's hit becomes a marker in the assembly that touches no memory, so it hinders the optimiser as little as
possible. A marker that vanishes is a label that the optimiser proved infeasible. Both compilers get `-fwrapv` and
`-fno-strict-aliasing`, which are lclean's default assumptions.
"""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

import corpus
from measure import compile_lines, lclean, measure


def stand_in_for_compiler(hits: Path, compiler: str, arguments: list[str]) -> None:
    """Runs under `lclean cc`. For instrumented text it writes a hit file in which the surviving markers are set."""
    texts = [Path(word) for word in arguments if word.endswith(".i")]
    if not texts:
        sys.exit(subprocess.run([compiler, *arguments], check=False).returncode)
    text = texts[0].read_text("latin-1")
    text = re.sub(r"__lclean_hit\((__first \+ \d+)\);", r'__asm__ volatile("# marker %c0" : : "i"(\1));', text)
    inlined = r"static __inline__ __attribute__((always_inline)) void \1"
    texts[0].write_text(re.sub(r"(?m)^static .* void (__lclean_p\d+)", inlined, text), "latin-1")
    subprocess.run([compiler, *arguments, "-O2", "-fno-strict-aliasing", "-S"], check=True)
    assembly = Path(arguments[arguments.index("-o") + 1]).read_text("latin-1")
    survivors = {int(flag) for flag in re.findall(r"# marker (\d+)", assembly)}
    flags = bytes(flag in survivors for flag in range(max(survivors, default=0) + 1))
    stamp = re.findall(r'"([0-9a-f]{32})"', text)[-1]
    (hits / f"{stamp}.0.0").write_bytes(bytes([1, 0, 0, 0, 1]).ljust(256, b"\0") + flags)


def compare(name: str, criteria: str) -> tuple[dict[str, Any], set[str], set[str], set[str]]:
    """The labels by id, and those that lclean, gcc and clang find infeasible."""
    removed, reports = [], []
    for compiler in ["gcc", "clang-19"]:
        with corpus.copy_of(name) as folder:
            # An optimiser drops a header's unused function, which says nothing about its labels.
            (folder / "lclean.toml").write_text(f"criteria = {json.dumps(criteria.split(','))}\ninclude = ['*.c']\n")
            wrapper = folder / "rival-cc"
            stand_in = [sys.executable, __file__, str(folder / ".lclean" / "hits"), compiler]
            wrapper.write_text(f'#!/bin/sh\nexec {shlex.join(stand_in)} "$@"\n')
            wrapper.chmod(0o755)
            measure(
                " && ".join(compile_lines(folder, f"{shlex.quote(str(corpus.LCLEAN))} cc {wrapper}", "-o {n}.o")),
                folder,
            )
            # A surviving marker under an infeasible label looks like a contradiction, hence the exit code.
            reports.append(lclean("--steps 1 || test $? = 3", folder, "cover")[0])
            removed.append({label["id"] for label in reports[-1]["labels"] if not label["covered"]})
    shared = {label["id"] for label in reports[1]["labels"]}
    labels = {
        label["id"]: label for label in reports[0]["labels"] if label["id"] in shared and label["status"] != "excluded"
    }
    ours = {key for key, label in labels.items() if label["status"] == "infeasible"}
    return labels, ours, removed[0] & labels.keys(), removed[1] & labels.keys()


if __name__ == "__main__":
    stand_in_for_compiler(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
