"""Measures the rules that look across calls, and prints the tables of docs/proofs.md.

`sample` counts the infeasible branches of the four suites, and how many of a fixed, model-labelled sample are proved.
`sabotages` puts faults into a copy of the prover, and checks that the generator's programs catch each.
"""

import argparse
import json
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import corpus
import generator
import suites
import tomllib
from measure import lclean, row, table

DATA = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
MOST_PROGRAMS = 60
MAIN = """\
void try_rules(int seed);
void note(long value) {}
int main(void) { for (int seed = 0; seed < 42; seed++) try_rules(seed); }
"""


def proved_in_sample(name: str, labels: list[Any]) -> list[tuple[str, bool]]:
    """For each branch of the project in the sample, what a proof needs and whether there is one."""
    infeasible: dict[str, bool] = {}
    for label in (label for label in labels if "outcome" in label):
        # The branches of one macro share a position, and count only if all are proved.
        branch = f"{label['file']}:{label['line']}:{label['column']} {json.dumps(label['outcome'])}"
        infeasible[branch] = infeasible.get(branch, True) and label["status"] == "infeasible"
    return [(needs, infeasible[branch]) for needs, branches in DATA["sample"][name].items() for branch in branches]


def sample() -> None:
    proved: Counter[str] = Counter()
    total: Counter[str] = Counter()
    table("Infeasible branches in the closed world", "Project, `bc` labels, Infeasible, In the sample, Proved of those")
    for name in suites.NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            suites.run(name, Path(scratch), ["bc"])
            labels = lclean("--world closed", Path(scratch), "cover")[0]["labels"]
        branches = proved_in_sample(name, labels)
        total.update(needs for needs, _ in branches)
        proved.update(needs for needs, is_proved in branches if is_proved)
        infeasible = sum(label["status"] == "infeasible" for label in labels)
        row(name, len(labels), infeasible, len(branches), sum(is_proved for _, is_proved in branches))
    table("The sample", "A proof needs, Branches, Proved")
    for needs, description in DATA["needs"].items():
        row(description, total[needs], proved[needs])


def build_saboteur() -> Path:
    """Builds an lclean in which the variable SABOTAGE switches on the fault of that name."""
    copy = corpus.ROOT / "target" / "sabotage"
    ignored = shutil.ignore_patterns("target", ".git", ".deps")
    shutil.copytree(corpus.ROOT, copy, ignore=ignored, dirs_exist_ok=True)
    if not (copy / ".deps").exists():
        (copy / ".deps").symlink_to(corpus.ROOT / ".deps")
    for fault in DATA["sabotage"]:
        path = copy / fault["file"]
        text = path.read_text()
        if text.count(fault["old"]) != 1:
            sys.exit(f"{fault['file']} no longer has `{fault['old']}` exactly once; update bench/deeper.toml")
        switch = f'std::env::var("SABOTAGE").is_ok_and(|name| name == "{fault["name"]}")'
        path.write_text(text.replace(fault["old"], fault["new"].replace("FAULT", switch)))
    # The programs are small, so building quickly matters more than running quickly.
    quick = [f"--config=profile.release.package.lclean-{crate}.opt-level=0" for crate in ["core", "clang", "cli"]]
    corpus.run(["cargo", "build", "--release", *quick, "--features=lclean-cli/linked-cvc5", "-p", "lclean-cli"], copy)
    return copy / "target" / "release" / "lclean"


def is_contradicted(program: Path, rule: str, seed: int, fault: str) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "main.c").write_text(MAIN)
        (folder / "rules.c").write_text(generator.rules(random.Random(seed), [getattr(generator, rule)]))
        (folder / "lclean.toml").write_text('criteria = ["bc"]\nsteps = [1]\n[limits]\ntracing-work = 0\n')
        suites.shell(f"{program} cc gcc -w *.c -o t && ./t", folder)
        cover = f"SABOTAGE='{fault}' {program} cover -q -j1 --no-cache --format json -o report.json"
        suites.shell(f"{cover} || test $? = 3", folder)
        return bool(json.loads((folder / "report.json").read_text())["contradictions"])


def sabotages() -> None:
    program, missed = build_saboteur(), 0
    table("Sabotages", "Rule, Fault, Programs until it is caught")
    for fault in DATA["sabotage"]:
        seeds = (seed for seed in range(MOST_PROGRAMS) if is_contradicted(program, fault["rule"], seed, fault["name"]))
        seed = next(seeds, None)
        if seed is not None and is_contradicted(program, fault["rule"], seed, "none"):
            sys.exit(f"program {seed} of `{fault['rule']}` contradicts a verdict without any sabotage")
        missed += seed is None
        row(fault["rule"], fault["name"], "not caught" if seed is None else seed + 1)
    if missed:
        sys.exit(f"{missed} sabotages were not caught")


def main() -> None:
    sections = {section.__name__: section for section in [sample, sabotages]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=list(sections), default=list(sections))
    for name in parser.parse_args().sections:
        sections[name]()


if __name__ == "__main__":
    main()
