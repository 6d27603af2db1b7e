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


def stand_in_for_compiler(compiler: str, arguments: list[str]) -> None:
    """Runs under `lclean cc`. For instrumented text it writes a hit file in which the surviving markers are set."""
    if "cpp-output" not in arguments or "-c" not in arguments:
        sys.exit(subprocess.run([compiler, *arguments], check=False).returncode)
    text = sys.stdin.buffer.read().decode("latin-1")
    text = re.sub(r"__lclean_hit\((\d+)\);", r'__asm__ volatile("# marker \1");', text)
    text = re.sub(r"static \S+ void (__lclean_p\d+)", r"static __inline__ __attribute__((always_inline)) void \1", text)
    command = [compiler, *arguments, "-O2", "-fno-strict-aliasing", "-S"]
    subprocess.run(command, input=text.encode("latin-1"), check=True)
    survivors = {
        int(flag)
        for flag in re.findall(r"# marker (\d+)", Path(arguments[arguments.index("-o") + 1]).read_text("latin-1"))
    }
    if prefix := re.search(r'= "((?:\\\d{3})+)";\s+const char \*__name', text):
        flags = bytes(flag in survivors for flag in range(max(survivors, default=0) + 1))
        path = bytes(int(code, 8) for code in prefix[1].split("\\")[1:]).decode()
        Path(f"{path}.0.0").write_bytes(bytes([1, 0, 0, 0, 1]).ljust(256, b"\0") + flags)


def compare(name: str, criteria: str) -> tuple[dict[str, Any], set[str], set[str], set[str]]:
    """The labels by id, and those that lclean, gcc and clang find infeasible."""
    removed, reports = [], []
    for compiler in ["gcc", "clang-19"]:
        with corpus.copy_of(name) as folder:
            # An optimiser drops a header's unused function, which says nothing about its labels.
            (folder / "lclean.toml").write_text(f"criteria = {json.dumps(criteria.split(','))}\ninclude = ['*.c']\n")
            wrapper = folder / "rival-cc"
            wrapper.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, __file__, compiler])} "$@"\n')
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
    stand_in_for_compiler(sys.argv[1], sys.argv[2:])
