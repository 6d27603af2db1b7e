"""How many labels `lclean reach` finds a test for, and whether those tests hold up without lclean."""

import gzip
import json
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import corpus
from corpus import LCLEAN
from measure import Cost, lclean, measure, percent, row, table

LIBRARIES = ["zlib", "bzip2", "expat", "lua", "cjson"]
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"


@contextmanager
def fresh(name: str) -> Iterator[Path]:
    """A copy whose database names its own files."""
    with corpus.copy_of(name) as folder:
        if not (folder / "compile_commands.json").exists():
            (folder / "lclean.toml").unlink(missing_ok=True)
            corpus.run([LCLEAN, "init"], folder)
        yield folder


def reach(folder: Path, arguments: str) -> tuple[Any, Cost]:
    shutil.rmtree(folder / "generated", ignore_errors=True)
    return lclean(arguments, folder, "reach --no-cache")


def share(account: Any) -> str:
    return percent(account["witnessed"], account["witnessed"] + account["open"])


def untaken_by_gcov(folder: Path, report: Any) -> tuple[int, str]:
    """Of the lines whose branches all have a witness: how many gcov has, and on which it lacks a branch."""
    measure(
        "make -j2 check CFLAGS=--coverage && gcov --json-format --branch-probabilities *_test.o", folder / "generated"
    )
    taken: dict[tuple[str, int], list[int]] = {}
    for path in (folder / "generated").glob("*.gcov.json.gz"):
        for file in json.loads(gzip.decompress(path.read_bytes()))["files"]:
            for line in file["lines"]:
                counts = [branch["count"] for branch in line["branches"]]
                taken.setdefault((Path(file["file"]).name, line["line_number"]), []).extend(counts)
    is_witnessed: dict[tuple[str, int], list[bool]] = {}
    for label in report["labels"]:
        is_witnessed.setdefault((Path(label["file"]).name, label["line"]), []).append("witness" in label)
    # gcov puts the branches of a condition that spans lines elsewhere, so the counts must agree.
    comparable = [at for at, own in is_witnessed.items() if all(own) and len(taken.get(at, [])) == len(own)]
    return len(comparable), ", ".join(
        f"`{file}:{line}`" for file, line in comparable if 0 in taken[file, line]
    ) or "none"


def witnesses(names: list[str]) -> None:
    reasons: Counter[str] = Counter()
    table(
        "Witnesses",
        "Project, `bc` labels without a proof, Witnessed, Tests, Wall s, Peak MiB, Mutation alone, Lines held against gcov, "
        "Of those with a branch not taken",
    )
    for name in (name for name in LIBRARIES if name in names):
        with fresh(name) as folder:
            report, cost = reach(folder, "--criterion bc")
            account = report["reach"]
            reasons.update(label["obstacle"] for label in report["labels"] if "obstacle" in label)
            measure(f"make -j2 check CFLAGS='{SANITIZERS}'", folder / "generated")
            by_gcov = untaken_by_gcov(folder, report)
            alone, _ = reach(folder, f"--criterion bc --no-solver --effort 100000 --budget {round(cost.wall)}")
            labels, tests = account["witnessed"] + account["open"], sum(account["files"].values())
            row(name, labels, share(account), tests, cost.wall, round(cost.peak_mib), share(alone["reach"]), *by_gcov)
    table("Why labels stay open", "Reason, Labels")
    for reason, count in reasons.most_common():
        row(f"`{reason}`", count)


def mcdc_witnesses(names: list[str]) -> None:
    """These tests are written for Unity, so that they are also tried with it."""
    unity = corpus.project("cjson") / "tests" / "unity" / "src"
    table("Witnesses of MC/DC", "Project, `mcdc`, `mcdc-unique`, Tests, CPU s")
    for name in (name for name in LIBRARIES if name in names):
        with fresh(name) as folder:
            report, cost = reach(folder, "--criterion mcdc,mcdc-unique --framework unity")
            measure(f"make -j2 check UNITY='{unity}'", folder / "generated")
            shares = [share(report["reach"]["by_criterion"][criterion]) for criterion in ["mcdc", "mcdc-unique"]]
            row(name, *shares, sum(report["reach"]["files"].values()), cost.cpu)
