"""Measures MC/DC: how it agrees with clang's, what it costs on a Cortex-M3, and what is proved of it in the corpus."""

import argparse
import json
import re
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import corpus
import generator
from measure import lclean, percent, row, table
from suites import Failure, shell

WORKLOADS = Path(__file__).parent / "workloads"
FIRMWARE = corpus.ROOT / "examples" / "firmware"
QEMU = "qemu-system-arm -M lm3s6965evb -nographic -no-reboot -nic none"
ZLIB_ON_TARGET = ["adler32", "deflate", "inffast", "inflate", "inftrees", "trees", "zutil"]

# A file, the line and column of the first operand, and the number of conditions.
Place = tuple[str, int, int, int]


def place(folder: Path, lines: dict[str, list[str]], file: str, line: int, column: int, conditions: int) -> Place:
    """The two tools differ in whether a decision starts at the parentheses and negations around it."""
    if file not in lines:
        lines[file] = (folder / file).read_text("latin-1").split("\n")
    text = lines[file][line - 1]
    return file, line, len(text) - len(text[column - 1 :].lstrip("(! ")), conditions


def compare(folder: Path, flags: str, runs: str, version: int) -> Counter[str]:
    """Builds and runs the folder's C files with each tool. They are preprocessed first, so that the decisions in
    macros have places of their own and are compared too."""
    clang, flat = f"clang-{version} -w", folder / "flat"
    flat.mkdir()
    shell(f"for file in *.c; do {clang} {flags} -E -P $file -o flat/$file; done", folder)
    (flat / "lclean.toml").write_text('criteria = ["mcdc-unique"]\n')
    build = "*.c -lm -o t"
    expected = shell(f"{clang} -fprofile-instr-generate -fcoverage-mapping -fcoverage-mcdc {build} && {runs}", flat)
    shell(f"llvm-profdata-{version} merge *.profraw -o all.profdata", flat)
    export = json.loads(shell(f"llvm-cov-{version} export t -instr-profile all.profdata", flat))
    if shell(f"lclean cc {clang} {build} && {runs}", flat) != expected:
        raise Failure("the instrumented program prints something else")
    report = json.loads(shell("lclean cover -q -j1 --format json", flat))

    lines: dict[str, list[str]] = {}
    ours, theirs = defaultdict(list), defaultdict(list)
    for decision in sorted(report["decisions"], key=lambda each: -len(each["text"])):
        at = place(flat, lines, decision["file"], decision["line"], decision["column"], len(decision["conditions"]))
        ours[at].append(decision)
    for file in export["data"][0]["files"]:
        for record in sorted(file["mcdc_records"], key=lambda each: (-each[2], -each[3])):
            covered = next(field for field in record if isinstance(field, list))
            theirs[place(flat, lines, Path(file["filename"]).name, record[0], record[1], len(covered))].append(covered)

    labels = {label["id"]: label for label in report["labels"]}
    counts = Counter(programs=1)
    for at, records in theirs.items():
        if len(ours[at]) != len(records):
            counts["only clang"] += len(records)
            continue
        for decision, covered in zip(ours[at], records, strict=True):
            counts["decisions"] += 1
            for condition, label in pairs(decision, labels):
                is_infeasible = label["status"] == "infeasible"
                counts.update(conditions=1, covered=label["covered"], infeasible=is_infeasible)
                if label["covered"] != covered[condition] or is_infeasible and covered[condition]:
                    counts["disagreements"] += 1
                    print(f"clang has {covered[condition]} for {label}", file=sys.stderr)
    return counts


def pairs(decision: Any, labels: dict[str, Any]) -> list[tuple[int, Any]]:
    return [(role["pair"], labels[name]) for role, name in decision["labels"] if "pair" in role]


def generated(seed: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as name:
        for file, text in generator.program(seed).items():
            (Path(name) / file).write_text(text)
        return compare(Path(name), "", "for n in $(seq 0 41); do ./t $n || exit; done", 19)


def real(name: str, flags: str, runs: str, version: int) -> Counter[str]:
    with corpus.copy_of(name) as folder:
        shutil.copy(WORKLOADS / f"{name}_main.c", folder)
        return compare(folder, f"-I. {flags}", runs, version)


def agreement(options: argparse.Namespace) -> bool:
    columns = ["decisions", "conditions", "covered", "infeasible", "disagreements", "only clang"]
    table("Agreement with clang", f"Code, {', '.join(columns)}")
    # Lua's hashes and its cache of strings must not depend on the time or on addresses.
    steady = "-DLUA_USE_LINUX '-Dluai_makeseed(L)=0' -DSTRCACHE_N=1 -DSTRCACHE_M=2"
    jobs: dict[str, Callable[[], Counter[str]]] = {
        "zlib": lambda: real("zlib", "-DHAVE_UNISTD_H", "./t", 19),
        "Lua": lambda: real("lua", steady, f"./t {WORKLOADS / 'workload.lua'}", 19),
        f"{options.generated} generated programs": lambda: sum(map(generated, range(options.generated)), Counter()),
    }
    agrees = True
    for name, job in jobs.items():
        counts = job()
        row(name, *[counts[column] for column in columns])
        agrees &= counts["disagreements"] == 0
    return agrees


def on_target(folder: Path, build: str) -> tuple[int, int, int]:
    """Bytes of flash and of RAM, and the instructions up to the dump."""
    shell(build, folder)
    text, data, bss = map(int, shell("arm-none-eabi-size firmware.elf", folder).split("\n")[1].split()[:3])
    output = shell(f"{QEMU} -singlestep -d exec,nochain -D trace -kernel firmware.elf </dev/null", folder)
    if "all tests pass" not in output:
        raise Failure(f"the firmware fails: {output}")
    (folder / "serial.log").write_text(output)
    instructions = 0
    with (folder / "trace").open() as trace:
        for line in trace:
            if line.endswith((" lclean_dump\n", " board_reset\n")):
                break
            instructions += line.startswith("Trace")
    return text + data, data + bss, instructions


def target(_: argparse.Namespace) -> bool:
    table("On a Cortex-M3", "Program, Build, Labels, Flash, RAM, Added RAM for each label, Instructions")
    zlib = " ".join(f"{name}.c" for name in ZLIB_ON_TARGET)
    flags = "-mcpu=cortex-m3 -mthumb -Os -w -ffreestanding -ffunction-sections -DZ_SOLO -DNO_GZIP -nostdlib"
    programs = {
        "pump": "make -s clean && make -s CC='{}'",
        "zlib": f"{{}} {flags} {zlib} zlib_target.c startup.c board.c -T board.ld -Wl,--gc-sections -lgcc -o firmware.elf",
    }
    for name, build in programs.items():
        with corpus.copy_of("zlib") as folder:
            (folder / "compile_commands.json").unlink()
            shutil.copytree(FIRMWARE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".lclean", "*.o"))
            shutil.copy(WORKLOADS / "zlib_target.c", folder)
            settings = re.sub(r'"\*_test.c"', r'\g<0>, "*_target.c"', (folder / "lclean.toml").read_text())
            (folder / "lclean.toml").write_text(settings)
            flash, ram, instructions = on_target(folder, build.format("arm-none-eabi-gcc"))
            row(name, "plain", "", flash, ram, "", instructions)
            for criteria, runtime in [("mcdc", "bare"), ("mcdc-unique", "bare"), ("mcdc", "bare-bytes")]:
                shutil.rmtree(folder / ".lclean", ignore_errors=True)
                compiler = f"env LCLEAN_RUNTIME={runtime} lclean cc --criterion={criteria} arm-none-eabi-gcc"
                own = on_target(folder, build.format(compiler))
                report, _cost = lclean("--steps 1 --import serial.log", folder, "cover")
                labels, shown = len(report["labels"]), f"`{criteria}`{', a byte a flag' * (runtime != 'bare')}"
                each = f"{(own[1] - ram) / labels:.2f}"
                row(name, shown, labels, own[0], own[1], each, f"{own[2]:,} ({own[2] / instructions:.1f}×)")
    return True


def proofs(options: argparse.Namespace) -> bool:
    table("Proofs", "Project, Criterion, Labels, Infeasible, Duplicate or subsumed, Undecided, CPU seconds")
    for name in options.projects:
        folder = corpus.project(name)
        for criterion in ["gacc", "mcdc", "mcdc-unique"]:
            report, cost = lclean(f"-j1 --criterion {criterion}", folder)
            counts = report["summary"][criterion]
            infeasible = f"{counts['infeasible']:,} ({percent(counts['infeasible'], counts['labels'])})"
            related = counts["duplicate"] + counts["subsumed"]
            row(name, f"`{criterion}`", counts["labels"], infeasible, related, counts["undecided"], cost.cpu)
    return True


def main() -> None:
    parts = {part.__name__: part for part in [agreement, target, proofs]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--generated", type=int, default=300, help="how many programs of lclean's own generator")
    parser.add_argument("--projects", nargs="*", default=["zlib", "bzip2", "gzip", "expat", "lua", "sqlite"])
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    results = [parts[name](options) for name in options.parts or parts]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
