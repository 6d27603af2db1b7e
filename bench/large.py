"""Large projects: a Linux kernel, many units on one header, and many test processes."""

import json
import tempfile
from pathlib import Path
from typing import Any

import corpus
from corpus import LCLEAN
from measure import Cost, lclean, measure, percent, row, table, total

KERNEL_OPTIONS = "64BIT PRINTK TTY BINFMT_ELF PROC_FS SYSFS BLOCK EXT4_FS NET INET UNIX SMP".split()
SHARDS = 4


def built_kernel() -> tuple[Path, float]:
    """The tree, and the CPU time that its build took."""
    folder = corpus.CORPUS / "linux-source-6.1"
    record = folder / "build-seconds"
    if not record.exists():
        corpus.CORPUS.mkdir(parents=True, exist_ok=True)
        measure("rm -rf linux-source-6.1 && tar xf /usr/src/linux-source-6.1.tar.xz", corpus.CORPUS)
        options = " ".join(f"-e {option}" for option in KERNEL_OPTIONS)
        measure(f"make tinyconfig && scripts/config {options} && make olddefconfig", folder)
        (folder / "lclean.toml").write_text('exclude = ["/tools/", "/scripts/"]\n')
        record.write_text(str(measure(f"'{LCLEAN}' record -- make -j2 vmlinux", folder).cpu))
    return folder, float(record.read_text())


def disk_mib(folder: Path) -> float:
    return sum(file.stat().st_blocks for file in folder.iterdir()) / 2048


def kernel(_: list[str]) -> None:
    folder, build = built_kernel()
    table(f"A kernel whose build takes {build:.0f} CPU s", "Work, Wall s, CPU s, Peak MiB, Remark")

    def show(work: str, cost: Cost, remark: str = "") -> None:
        row(work, cost.wall, cost.cpu, round(cost.peak_mib), remark)

    measure(f"'{LCLEAN}' clean", folder)
    report, cost = lclean("", folder, "check")
    skipped = percent(len(report["skipped"]), len(report["functions"]) + len(report["skipped"]))
    cache = disk_mib(folder / ".lclean" / "cache")
    show("`dc,cc`", cost, f"{total(report, 'labels'):,} labels, {skipped} of functions skipped, cache {cache:.0f} MiB")
    edited = folder / "fs" / "ext4" / "dir.c"
    original = edited.read_text()
    try:
        for bound, (work, command) in enumerate([("re-check", "check"), ("the hook", "hook run fs/ext4/dir.c")]):
            edited.write_text(f"{original}int added(int n) {{ return n > {bound} ? 1 : 2; }}\n")
            show(work, measure(f"'{LCLEAN}' {command} || test $? = 1", folder), "after an edit of `fs/ext4/dir.c`")
    finally:
        edited.write_text(original)
    shards(folder, report, cost)


def shards(folder: Path, whole: Any, alone: Cost) -> None:
    """Runs the Slurm example's script as the tasks of a job array would."""
    table(f"The kernel in {SHARDS} shards with one cache", "One run's CPU s, The shards' CPU s, Ratio, Same labels")
    script = corpus.ROOT / "examples" / "sharding" / "slurm.sbatch"
    task = f"PATH='{LCLEAN.parent}':$PATH SLURM_ARRAY_TASK_COUNT={SHARDS} SLURM_ARRAY_TASK_ID={{}} bash '{script}' -q"
    measure(f"'{LCLEAN}' clean", folder)
    shared = measure(" & ".join(task.format(index) for index in range(SHARDS)) + " & wait", folder)
    merged, merging = lclean("shards/*.json", folder, "merge")
    together = shared.cpu + merging.cpu
    row(alone.cpu, together, f"{together / alone.cpu:.2f}", "yes" if merged["labels"] == whole["labels"] else "no")


def shared_header(_: list[str]) -> None:
    table("Units on one header of 1,500 inline functions", "Units, CPU s, Peak MiB")
    function = "static inline int f{n}(int x) {{ if (x > {n}) return x - 1; return x < 0 ? 0 : x; }}\n"
    for count in [6, 60]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "large.h").write_text("".join(function.format(n=n) for n in range(1500)))
            for n in range(count):
                (folder / f"u{n}.c").write_text(f'#include "large.h"\nint u{n}(int x) {{ return f{n}(x) ? 1 : 2; }}\n')
            corpus.write_database(folder, corpus.c_files(folder), [])
            cost = lclean("", folder)[1]
            row(count, cost.cpu, round(cost.peak_mib))


def many_processes(_: list[str]) -> None:
    table("Hits of many processes", "Processes, Distinct runs, Disk MiB, Wall s of `lclean cover`, Its peak MiB")
    processes, tests = 100_000, "".join(f"if (n & {1 << bit}) r++;\n" for bit in range(8))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        program = f"#include <stdlib.h>\nint main(int c, char **v) {{ int n = atoi(v[1]), r = 0;\n{tests}return !v; }}"
        (folder / "a.c").write_text(program)
        (folder / "lclean.toml").write_text("")
        measure(f"'{LCLEAN}' cc gcc a.c -o a", folder)
        measure(f"seq {processes} | awk '{{ print $1 % 256 }}' | xargs -P2 -n1 ./a", folder)
        report, cost = lclean("", folder, "cover")
        assert sum(test["processes"] for test in report["tests"]) == processes, json.dumps(report["tests"][:3])
        row(processes, len(report["tests"]), disk_mib(folder / ".lclean" / "hits"), cost.wall, round(cost.peak_mib))
