"""Holds lclean's verdicts against real runs: generated programs, Csmith programs and the test suites of real projects.

Each program is built plain and instrumented for all criteria. The two must print the same, and `lclean cover` must
find no contradiction. As an oracle that shares no code with lclean, no branch that llvm-cov saw taken may be an
infeasible `bc` label. `lclean reach` widens the audit to calls that no whole program makes.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import corpus
import forms
import generator
import suites
from suites import Failure, shell

CRITERIA = ["fc", "bbc", "dc", "bc", "cc", "mcc", "gacc", "mcdc", "mcdc-unique", "wm"]
WORLDS = ["unit", "open", "closed"]
# Each program gets one of these, besides a compiler and a level of optimisation.
OPTIONS = [
    "",
    "-m32",
    "-fsanitize=address",
    "-funsigned-char -fshort-enums",
    "-fsanitize=undefined -fno-builtin -fwrapv",
    "-m32 -malign-double -fshort-wchar",
    "-ffreestanding -fno-delete-null-pointer-checks -fcommon",
]
OPTIONS = [options for options in OPTIONS if "-m32" not in options or os.uname().machine == "x86_64"]
CSMITH = "--max-funcs 3 --max-block-depth 3 --max-expr-complexity 4 --max-array-dim 2 --no-packed-struct".split()


def audit(folder: Path, worlds: list[str], jobs: int = 1) -> tuple[Counter[str], Any]:
    """Judges the hits that are there in each world, and returns the counts and the last report."""
    counts: Counter[str] = Counter(programs=1)
    for world in worlds:
        shell(f"lclean cover -q -j{jobs} --world {world} --format json -o {world}.json || test $? = 3", folder)
        report = json.loads((folder / f"{world}.json").read_text())
        if report["contradictions"] or report["faults"]:
            raise Failure(f"in the {world} world: {report['contradictions'][:3]} {report['skipped'][:3]}")
        counts[f"verdicts ({world})"] += sum(
            bool(each["related"]) or each["status"] == "infeasible" for each in report["labels"]
        )
        counts[f"facts exercised ({world})"] += report["exercised"]
    return counts, report


def llvm_oracle(folder: Path, report: Any, program: str, jumps_out: bool) -> int:
    """Returns how many infeasible branches llvm-cov agrees were never taken.

    llvm-cov gets most counts by subtraction, which is wrong in a program that `jumps_out` of functions by `exit` or
    `longjmp`. There only the true side of a plain `if` is compared, as that has a counter of its own.
    """
    shell("llvm-profdata-19 merge *.profraw -o all.profdata", folder)
    export = json.loads(shell(f"llvm-cov-19 export {program} -instr-profile all.profdata", folder))
    labels: dict[tuple[str, int, int, int], list[Any]] = {}
    for label in report["labels"]:
        if label["criterion"] == "bc" and "outcome" in label:
            labels.setdefault((Path(label["file"]).name, label["line"], label["column"], label["length"]), []).append(
                label
            )
    agreed = 0
    for file in export["data"][0]["files"]:
        lines = Path(file["filename"]).read_text("latin-1").split("\n")
        for line, column, end_line, end_column, true, false, *_ in file["branches"]:
            # Only a region that is exactly one condition is compared; others include a `!` or parentheses.
            pair = labels.get((Path(file["filename"]).name, line, column, end_column - column), [])
            text = lines[line - 1]
            is_plain_if = text[: column - 1].rstrip().endswith(("if (", "if(")) and text[
                end_column - 1 :
            ].lstrip().startswith(")")
            for label in pair if line == end_line and len(pair) == 2 else []:
                if jumps_out and not (is_plain_if and label["outcome"]):
                    continue
                if label["status"] == "infeasible" and (true if label["outcome"] else false):
                    raise Failure(f"llvm-cov saw an infeasible branch taken: {label}")
                agreed += label["status"] == "infeasible"
    return agreed


def small_program(folder: Path, seed: int, flags: str, runs: str, jumps_out: bool) -> Counter[str]:
    compiler, level = ["gcc", "clang-19"][seed % 2], ["-O0", "-O2"][seed // 2 % 2]
    flags = f"{flags} {OPTIONS[seed % len(OPTIONS)]}"
    (folder / "lclean.toml").write_text(f"criteria = {json.dumps(CRITERIA)}\n")
    is_clang = compiler != "gcc"
    shell(
        f"{compiler} {'-fprofile-instr-generate -fcoverage-mapping' * is_clang} {level} -w {flags} *.c -lm -o t", folder
    )
    try:
        expected = shell(runs, folder, seconds=60 if jumps_out else 3)
    except subprocess.TimeoutExpired:
        return Counter({"programs left out as too slow": 1})
    (folder / "t").rename(folder / "plain")
    shell(f"lclean cc {compiler} {level} -w {flags} *.c -lm -o t", folder)
    if shell(runs, folder) != expected:
        raise Failure("the instrumented program prints something else")
    counts, report = audit(folder, [WORLDS[seed % 3]])
    counts["infeasible branches confirmed by llvm-cov"] += (
        llvm_oracle(folder, report, "plain", jumps_out) if is_clang else 0
    )
    return counts


def generated(seed: int, folder: Path) -> Counter[str]:
    for name, text in generator.program(seed).items():
        (folder / name).write_text(text)
    # Some rules are about blocks that are never freed.
    runs = "for n in $(seq 0 41); do ASAN_OPTIONS=detect_leaks=0 ./t $n || exit; done"
    return small_program(folder, seed, "", runs, True)


def rare_forms(seed: int, folder: Path) -> Counter[str]:
    (folder / "main.c").write_text(forms.program(seed))
    return small_program(folder, seed, "", "exec ./t", False)


def csmith(seed: int, folder: Path) -> Counter[str]:
    shell(f"csmith --seed {seed} {' '.join(CSMITH)} -o main.c", folder)
    return small_program(folder, seed, "-isystem /usr/include/csmith", "exec ./t", False)


def by_witnesses(folder: Path, arguments: str) -> Counter[str]:
    """`lclean reach` ends with 3 if a test contradicts a verdict, and its tests must pass without it."""
    criteria = ",".join(CRITERIA)
    command = f"lclean reach -q --world unit --criterion {criteria} --effort 1 --format json {arguments}"
    shell(f"{command} >reach.json || test $? = 3", folder)
    report = json.loads((folder / "reach.json").read_text())
    reached = report["reach"]
    if reached["contradictions"] or reached["unbuilt"] or report["faults"]:
        raise Failure(f"by a witness: {reached['contradictions'][:3]} {reached['unbuilt'][:3]} {report['skipped'][:3]}")
    shell("make -C generated check CFLAGS='-fsanitize=address,undefined -fno-sanitize-recover=all'", folder)
    verdicts = sum(bool(each["related"]) or each["status"] == "infeasible" for each in report["labels"])
    return Counter(programs=1, verdicts=verdicts, witnesses=reached["witnessed"], tests=sum(reached["files"].values()))


def witnessed(seed: int, folder: Path) -> Counter[str]:
    files = generator.program(seed) if seed % 2 else {"main.c": forms.program(seed)}
    for name, text in files.items():
        (folder / name).write_text(text)
    return by_witnesses(folder, f"-j1 --seed {seed} *.c")


def witnessed_project(name: str, folder: Path) -> Counter[str]:
    return by_witnesses(corpus.copy_into(name, folder), "")


def real_project(name: str, folder: Path) -> Counter[str]:
    suites.run(name, folder, CRITERIA)
    counts, report = audit(folder, WORLDS, jobs=2)
    if name in suites.WORKLOADS:
        counts["infeasible branches confirmed by llvm-cov"] += llvm_oracle(folder, report, "plain", name == "lua")
    return counts


def attempt(name: str, job: Callable[[Path], Counter[str]]) -> Counter[str]:
    """The folder of a failed job is kept."""
    folder = Path(tempfile.mkdtemp(prefix=f"lclean-{name}-"))
    try:
        counts = job(folder)
    except Failure as failure:
        print(f"FAILED {name}, kept in {folder}: {failure}", flush=True)
        return Counter(failures=1)
    shutil.rmtree(folder)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generated", type=int, default=700, help="how many programs of lclean's own generator")
    parser.add_argument("--forms", type=int, default=280, help="how many programs of the rarer forms of C")
    parser.add_argument("--csmith", type=int, default=1470, help="how many Csmith programs")
    parser.add_argument("--witnessed", type=int, default=60, help="how many programs for `lclean reach`")
    parser.add_argument("--witnessed-projects", nargs="*", default=["cjson", "zlib"])
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--projects", nargs="*", default=suites.NAMES)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--quick", action="store_true", help="a slice of about a minute, without downloads")
    options = parser.parse_args()
    if options.quick:
        options.generated, options.forms, options.csmith, options.witnessed = 14, 7, 7, 2
        options.projects = options.witnessed_projects = []

    total: Counter[str] = Counter()
    with ThreadPoolExecutor(options.jobs) as pool:
        counts = [options.generated, options.forms, options.csmith, options.witnessed]
        for kind, count in zip([generated, rare_forms, csmith, witnessed], counts, strict=True):
            seeds = range(options.first_seed, options.first_seed + count)
            jobs = [pool.submit(attempt, f"{kind.__name__}-{seed}", partial(kind, seed)) for seed in seeds]
            total += report_on(kind.__name__, sum((job.result() for job in jobs), Counter()))
    for name in options.projects:
        total += report_on(name, attempt(name, partial(real_project, name)))
    for name in options.witnessed_projects:
        total += report_on(f"{name} by witnesses", attempt(name, partial(witnessed_project, name)))
    print(f"soundness: {total['programs']} passed, {total['failures']} failed")
    sys.exit(total["failures"] > 0 or total["programs"] == 0)


def report_on(name: str, counts: Counter[str]) -> Counter[str]:
    if counts:
        print(f"{name}: " + ", ".join(f"{number:,} {what}" for what, number in sorted(counts.items())), flush=True)
    return counts


if __name__ == "__main__":
    main()
