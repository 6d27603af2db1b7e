"""Runs commands under measurement, and prints Markdown tables."""

import json
import resource
import shlex
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corpus import LCLEAN, database


@dataclass
class Cost:
    wall: float
    cpu: float
    peak_mib: float


def resident_kib(pid: int) -> int:
    """Of a process and all below it. Shared libraries count once for each, so this errs on the high side."""
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() // 1024
        children = [
            child for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
        ]
    except OSError:
        return 0
    return own + sum(resident_kib(int(child)) for child in children)


def measure(command: str, folder: Path) -> Cost:
    before, start, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic(), 0
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, shell=True, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        while process.poll() is None:
            peak = max(peak, resident_kib(process.pid))
            time.sleep(min(0.25, 0.005 + (time.monotonic() - start) / 50))
        log.seek(0)
        if process.returncode != 0:
            raise SystemExit(f"`{command}` failed in {folder}:\n{log.read().decode(errors='replace')[-2000:]}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Cost(time.monotonic() - start, sum(after[:2]) - sum(before[:2]), peak / 1024)


def lclean(arguments: str, folder: Path, command: str = "check --no-cache") -> tuple[Any, Cost]:
    with tempfile.NamedTemporaryFile() as result:
        cost = measure(f"{shlex.quote(str(LCLEAN))} {command} -q --format json -o {result.name} {arguments}", folder)
        return json.loads(Path(result.name).read_text()), cost


def compile_lines(folder: Path, compiler: str, extra: str) -> list[str]:
    """The database's commands with another compiler. `{n}` in the extra flags is the number of the entry."""
    lines = []
    for number, entry in enumerate(entry for entry in database(folder) if entry["file"].endswith(".c")):
        words = entry.get("arguments") or shlex.split(entry["command"])
        dropped = {at + offset for at, word in enumerate(words) if word in ["-o", "-MF", "-MT"] for offset in [0, 1]}
        kept = [
            word for at, word in enumerate(words) if at > 0 and at not in dropped and word not in ["-MD", "-MP", "-g"]
        ]
        lines.append(
            f"(cd {shlex.quote(entry['directory'])} && {compiler} {shlex.join(kept)} -w {extra.format(n=number)})"
        )
    return lines


def total(report: Any, *keys: str) -> int:
    return sum(counts[key] for counts in report["summary"].values() for key in keys)


def percent(part: float, whole: float) -> str:
    return f"{100 * part / max(whole, 1):.1f}%"


def table(title: str, headings: str) -> None:
    print(f"\n### {title}\n\n| {headings.replace(', ', ' | ')} |\n|{'---|' * (headings.count(', ') + 1)}", flush=True)


def row(*cells: object) -> None:
    shown = [
        f"{cell:,}" if isinstance(cell, int) else f"{cell:.1f}" if isinstance(cell, float) else str(cell)
        for cell in cells
    ]
    print(f"| {' | '.join(shown)} |", flush=True)
