"""Holds the raw `bc` coverage of each file against llvm-cov's, from the same tests."""

import json
import tempfile
from pathlib import Path

import corpus
from measure import lclean, row, table
from suites import shell

PROFILED = "clang-19 -fprofile-instr-generate -fcoverage-mapping"
EXPAT = "-Ilib -DHAVE_MEMMOVE -DXML_DTD -DXML_NS -DXML_CONTEXT_BYTES=1024 lib/xml{parse,role,tok}.c tests/*.c"
# For each project: how to build and test it with $CC, and the program that this leaves.
SUITES = {
    "bzip2": ('make CC="$CC" CFLAGS=-w test', "bzip2"),
    "gzip": ("printf 'exit 77' >tests/list-big && make -j2 CC=\"$CC\" CFLAGS=-w check", "gzip"),
    "expat": (f"bash -c '$CC -w {EXPAT} -o runtests' && ./runtests", "runtests"),
}


def agreement(names: list[str]) -> None:
    headings = "Project, File, lclean's `bc`, llvm-cov's branches, At the same place, Of those with another answer"
    table("Raw branch coverage against llvm-cov", headings)
    for name in (name for name in names if name in SUITES):
        command, program = SUITES[name]
        with tempfile.TemporaryDirectory() as scratch:
            theirs, ours = (corpus.copy_into(name, Path(scratch) / side) for side in ["theirs", "ours"])
            shell(f"export CC='{PROFILED}' LLVM_PROFILE_FILE={theirs}/%m.profraw; {command}", theirs)
            shell("llvm-profdata-19 merge *.profraw -o all.profdata", theirs)
            export = json.loads(shell(f"llvm-cov-19 export {program} -instr-profile all.profdata", theirs))
            (ours / "lclean.toml").write_text('criteria = ["bc"]\n')
            shell(f"export CC='lclean cc clang-19'; {command}", ours)
            report = lclean("--steps 1", ours, "cover")[0]
        for file in export["data"][0]["files"]:
            path = str(Path(file["filename"]).relative_to(theirs))
            counted = file["summary"]["branches"]
            if counted["count"] < 100 or path not in report["coverage_by_file"]:
                continue
            taken: dict[tuple[int, int, int, bool], bool] = {}
            for line, column, end_line, end_column, true, false, *_ in file["branches"]:
                for outcome, count in [(True, true), (False, false)] * (line == end_line):
                    place = (line, column, end_column - column, outcome)
                    taken[place] = taken.get(place, False) or count > 0
            covered: dict[tuple[int, int, int, bool], bool] = {}
            for label in (label for label in report["labels"] if label["file"] == path and "outcome" in label):
                place = (label["line"], label["column"], label["length"], label["outcome"])
                covered[place] = covered.get(place, False) or label["covered"]
            shared = taken.keys() & covered.keys()
            differing = sorted(place for place in shared if taken[place] != covered[place])
            raw = report["coverage_by_file"][path]["raw"]
            figures = [f"{raw['covered']}/{raw['total']}", f"{counted['covered']}/{counted['count']}"]
            places = " ".join(
                f"(line {place[0]}, {place[3]}: only {'lclean' if covered[place] else 'llvm-cov'})"
                for place in differing
            )
            row(name, f"`{path}`", *figures, len(shared), f"{len(differing)} {places}".strip())
