"""Measures lclean on real projects and prints the tables of docs/benchmarks.md."""

import argparse
import json
import random
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import agreement
import corpus
import findings
import large
import rival
import suites
import witnesses
from corpus import LCLEAN, copy_of
from measure import Cost, compile_lines, lclean, measure, percent, row, table, total

FOUR = "cc,mcc,gacc,wm"
PAIRS = 5
PRUNED = ["infeasible", "duplicate", "subsumed"]


def projects(names: list[str]) -> None:
    reports: dict[tuple[str, str], dict[str, int]] = {}
    table(
        "Cost",
        "Project, Criteria, Labels, Undecided, Solver calls, Read s, Summaries s, Prove s, Wall s, CPU s, `gcc -O2` CPU s, Ratio, Peak MiB",
    )
    for name in names:
        folder = corpus.project(name)
        gcc = measure(" && ".join(compile_lines(folder, "gcc", "-O2 -o /dev/null")), folder).cpu
        for criteria in ["dc,cc", FOUR]:
            report, cost = lclean(f"--criterion {criteria}", folder)
            stages, labels = report["statistics"], total(report, "labels")
            times = [stages[f"{stage}_seconds"] for stage in ["read", "summary", "prove"]]
            undecided = percent(total(report, "undecided"), labels)
            row(
                name,
                f"`{criteria}`",
                labels,
                undecided,
                stages["solver_calls"],
                *times,
                cost.wall,
                cost.cpu,
                gcc,
                cost.cpu / gcc,
                round(cost.peak_mib),
            )
            reports |= {(name, criterion): counts for criterion, counts in report["summary"].items()}
    table("Verdicts", "Project, Criterion, Labels, Infeasible, Duplicate, Subsumed, Undecided, Pruned")
    for (name, criterion), counts in reports.items():
        share = percent(sum(counts[key] for key in PRUNED), counts["labels"])
        row(name, f"`{criterion}`", *(counts[key] for key in ["labels", *PRUNED, "undecided"]), share)


def techniques(names: list[str]) -> None:
    """Each row adds one technique to the row above."""
    ladder = {
        "one function and one block at a time": "--scope block --world unit",
        "summaries and callers (the open world)": "--scope block --profile no-inlining",
        "inlined callees": "--scope block",
        "function scope (the default)": "",
        "both opt-in assumptions": "--assume no-signed-overflow,strict-aliasing",
    }
    table(f"What each technique adds, over `{FOUR}`", "Project, With, Infeasible, Duplicate, Subsumed, Pruned")
    for name in (name for name in names if name in ["openssl", "sqlite"]):
        with copy_of(name) as folder, (folder / "lclean.toml").open("a") as config:
            # Tracing changes no verdict.
            print("[limits]\ntracing-work = 0\n[profiles.no-inlining.limits]\ninline-size = 0", file=config, flush=True)
            for technique, options in ladder.items():
                report, _ = lclean(f"--criterion {FOUR} {options}", folder)
                row(
                    name,
                    technique,
                    *(total(report, key) for key in PRUNED),
                    percent(total(report, *PRUNED), total(report, "labels")),
                )


def frama_c(folder: Path, file: str) -> tuple[int, Cost]:
    """Asks WP, for both outcomes of each plain decision, whether it is infeasible. Returns the number of goals too."""
    lines = (folder / file).read_text().split("\n")
    labels = lclean(f"{file} --criterion dc", folder, "list")[0]["labels"]
    goals = 0
    for label in reversed([label for label in labels if label["outcome"] and label["file"] == file]):
        line, start = lines[label["line"] - 1], label["column"] - 1
        text = line[start : start + label["length"]]
        if line[:start].replace(" ", "").endswith("if(") and "".join(f"{text} is true".split()) == "".join(
            label["objective"].split()
        ):
            checks = f"({{ int taken = !!({text}); /*@ check taken == 0; */ /*@ check taken != 0; */ taken; }})"
            lines[label["line"] - 1] = line[:start] + checks + line[start + len(text) :]
            goals += 2
    (folder / "goals.c").write_text("\n".join(lines))
    measure(f"WHY3CONFIG={folder}/why3.conf why3 config detect", folder)
    options = "-machdep gcc_x86_64 -wp -wp-prop=@check -wp-prover cvc4 -wp-par 1 -wp-timeout 1 -wp-cache none"
    cost = measure(
        f"WHY3CONFIG={folder}/why3.conf frama-c {options} goals.c >wp.log && grep 'Proved goals' wp.log", folder
    )
    return goals, cost


def baselines(_: list[str]) -> None:
    table("Baselines", "Work, Baseline, Its CPU s, lclean CPU s, Ratio, Remark")
    folder = corpus.project("openssl")
    (sweep, quick), (plain, slow) = (
        lclean(f"--criterion wm --scope block {method}", folder) for method in ["", "--plain"]
    )
    pairs = list(zip(sweep["labels"], plain["labels"], strict=True))
    lost, won = (
        [pair for pair in pairs if pair[side]["status"] == "kept" != pair[1 - side]["status"]] for side in [0, 1]
    )
    (corpus.CORPUS / "openssl-lost-to-plain.json").write_text(json.dumps(lost, indent=1))
    row(
        "OpenSSL `wm` in block scope",
        "the plain method",
        slow.cpu,
        quick.cpu,
        slow.cpu / quick.cpu,
        f"verdicts lost: {len(lost)}, won: {len(won)}",
    )
    with copy_of("zlib") as folder:
        corpus.write_database(folder, ["trees.c"], [])
        (goals, theirs), (report, ours) = frama_c(folder, "trees.c"), lclean("--criterion dc", folder)
        labels = total(report, "labels")
        ratio = theirs.cpu / goals / (ours.cpu / labels)
        row(
            "zlib's `trees.c` with `dc`",
            "Frama-C WP on step 1 alone",
            theirs.cpu,
            f"{ours.cpu:.2f}",
            ratio,
            f"per label: {goals} goals against {labels} labels",
        )


def scaling(_: list[str]) -> None:
    table("Two workers against one", "Project, Criteria, `-j 1` wall s, `-j 2` wall s, Ratio, Least, Most, Cores busy")
    for name, criteria in [("sqlite", "dc,cc"), ("lua", "dc,cc"), ("lua", FOUR)]:
        folder = corpus.project(name)
        # The host's speed drifts, so each run is compared with its neighbour.
        costs = [lclean(f"-j{jobs} --criterion {criteria}", folder)[1] for jobs in [1, 2] * PAIRS]
        ones, twos = [cost.wall for cost in costs[::2]], [cost.wall for cost in costs[1::2]]
        ratios = [one / two for one, two in zip(ones, twos, strict=True)]
        figures = [median(ratios), min(ratios), max(ratios), median(cost.cpu / cost.wall for cost in costs[1::2])]
        row(name, f"`{criteria}`", median(ones), median(twos), *(f"{figure:.2f}" for figure in figures))

    table("Scaling, best of three", "Comparison, First, Second, Ratio")

    def program(functions: int, length: int) -> float:
        step = "if (p[{n}] > x && y != {n}) {{ x += p[y & 7]; if (x < {n}) note(x); }} else if (x == y) y--;\n"
        bodies = ("".join(step.format(n=n + 3 * f) for n in range(length)) for f in range(functions))
        text = "".join(f"int f{f}(int *p, int x, int y) {{\n{body}return x; }}\n" for f, body in enumerate(bodies))
        with tempfile.TemporaryDirectory() as scratch:
            (Path(scratch) / "a.c").write_text(f"void note(int);\n{text}")
            return min(lclean("a.c", Path(scratch))[1].cpu for _ in range(3))

    for what, lesser, greater in [
        ("50 and 500 functions", (50, 10), (500, 10)),
        ("a function of 100 and 1000 lines", (1, 100), (1, 1000)),
    ]:
        first, second = program(*lesser), program(*greater)
        row(f"CPU s for {what}", first, second, second / first)


def rechecks(_: list[str]) -> None:
    table("Re-check after editing one function", "Project, Command, Functions proved again, Wall s")
    edits = {
        "lua": ("lstrlib.c", "if (pos > 0)", "if (pos > 1)"),
        "sqlite": ("sqlite3.c", "if( z==0 ) return 0;\n  return 0x3f", "if( z==0 || !*z ) return 0;\n  return 0x3f"),
    }
    for name, (file, old, new) in edits.items():
        with copy_of(name) as folder:
            lclean("", folder, "check")
            measure(f"'{LCLEAN}' baseline && '{LCLEAN}' hook run {file}", folder)
            text = (folder / file).read_text("latin-1")
            assert old in text
            (folder / file).write_text(text.replace(old, new, 1), "latin-1")
            report, cost = lclean("", folder, "check")
            row(name, "`lclean check`", report["statistics"]["functions_proved"], f"{cost.wall:.2f}")
            (folder / file).write_text(text.replace(old, f" {new}", 1), "latin-1")
            hook = measure(f"'{LCLEAN}' hook run {file}", folder)
            row(name, "the hook", "", f"{hook.wall:.2f}")


def overhead(_: list[str]) -> None:
    table("Run time of bzip2 on SQLite's source, built with `-O2`", "Build, CPU s, Against `gcc --coverage`")
    data = corpus.project("sqlite") / "sqlite3.c"
    builds = {"`gcc --coverage`": "gcc --coverage", "plain": "gcc", "`dc,cc`": f"'{LCLEAN}' cc gcc"}
    times = []
    for name, compiler in builds.items():
        with copy_of("bzip2") as folder:
            measure(f'make -j2 CC="{compiler}" bzip2', folder)
            times.append(min(measure(f"./bzip2 <'{data}' >packed && ./bzip2 -d <packed", folder).cpu for _ in range(5)))
            row(name, f"{times[-1]:.2f}", f"{times[-1] / times[0]:.2f}")


def instrumented_build(_: list[str]) -> None:
    table(
        "Compiling http-parser, which is one huge `switch`, with `wm`", "Options, Plain CPU s, `lclean cc` CPU s, Ratio"
    )
    with copy_of("http-parser") as folder:
        for options in ["-O3", "-O2 -g"]:
            compilers = ["gcc", f"'{LCLEAN}' cc --criterion=wm gcc"]
            plain, ours = (measure(f"{compiler} {options} -c http_parser.c", folder).cpu for compiler in compilers)
            row(f"`{options}`", plain, ours, ours / plain)


def optimisers(names: list[str]) -> None:
    table(
        "Infeasible labels against the optimisers",
        "Project, Criteria, lclean, gcc, clang, Both, Ours only, Theirs only, Share of theirs",
    )
    for name in (name for name in names if name in ["openssl", "zlib", "bzip2", "lua", "sqlite"]):
        # With a marker for each mutant, the compilers take too long on the larger projects.
        for criteria in ["dc,bc,cc,mcc,gacc", *["wm"] * (name in ["openssl", "zlib"])]:
            labels, ours, gcc, clang = rival.compare(name, criteria)
            theirs = gcc | clang
            counts = map(len, [ours, gcc, clang, ours & theirs, ours - theirs, theirs - ours])
            row(name, f"`{criteria}`", *counts, percent(len(ours & theirs), len(theirs)))
            missed = [
                labels[key] | {"gcc": key in gcc, "clang": key in clang} for key in labels if key in theirs - ours
            ]
            (corpus.CORPUS / f"{name}-{criteria}-theirs-only.json").write_text(json.dumps(missed, indent=1))


def one_sided(labels: list[Any]) -> list[Any]:
    """The kept branches that no test took, though a test took the other branch of the same condition."""

    def condition(label: Any) -> tuple[str, int, int, str]:
        return label["file"], label["line"], label["column"], label["objective"].rsplit(" is ", 1)[0]

    branches = [label for label in labels if "outcome" in label]
    reached = {(condition(label), label["outcome"]) for label in branches if label["covered"]}
    untaken = (label for label in branches if label["status"] == "kept" and not label["covered"])
    return [label for label in untaken if (condition(label), not label["outcome"]) in reached]


def uncovered(names: list[str]) -> None:
    table("Branches that the tests leave", "Project, `bc` labels, Covered, Infeasible, Kept and uncovered, One-sided")
    for name in (name for name in names if name in suites.NAMES):
        with tempfile.TemporaryDirectory() as scratch:
            suites.run(name, Path(scratch), ["bc"])
            labels = lclean("--world closed", Path(scratch), "cover")[0]["labels"]
        left, suspects = Counter(label["status"] for label in labels if not label["covered"]), one_sided(labels)
        row(name, len(labels), len(labels) - left.total(), left["infeasible"], left["kept"], len(suspects))
        sample = random.Random(0).sample(suspects, min(len(suspects), 100))
        (corpus.CORPUS / f"{name}-uncovered-sample.json").write_text(json.dumps(sample, indent=1))


SECTIONS: list[Callable[[list[str]], None]] = [
    projects,
    baselines,
    scaling,
    rechecks,
    overhead,
    instrumented_build,
    techniques,
    optimisers,
    uncovered,
    findings.findings,
    findings.hook,
    agreement.agreement,
    witnesses.witnesses,
    witnesses.mcdc_witnesses,
    large.shared_header,
    large.many_processes,
    large.kernel,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=[section.__name__ for section in SECTIONS])
    parser.add_argument("--projects", nargs="+", choices=list(corpus.PROJECTS), default=list(corpus.PROJECTS))
    options = parser.parse_args()
    for section in SECTIONS:
        if not options.sections or section.__name__ in options.sections:
            section(options.projects)


if __name__ == "__main__":
    main()
