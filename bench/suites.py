"""Builds real projects with instrumentation and runs their tests."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import corpus
from corpus import LCLEAN

# These come without tests, so each has a workload here: its flags and its script.
WORKLOADS = {"lua": ("-DLUA_USE_LINUX *.c", "workload.lua"), "sqlite": ("sqlite3.c", "workload.sql")}
NAMES = ["bzip2", "gzip", *WORKLOADS]


class Failure(Exception):
    pass


def shell(command: str, folder: Path, seconds: int = 3600) -> str:
    environment = os.environ | {"PATH": f"{LCLEAN.parent}:{os.environ['PATH']}", "LLVM_PROFILE_FILE": "%m.profraw"}
    done = subprocess.run(
        command,
        shell=True,
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds,
    )
    if done.returncode != 0 or "without instrumentation" in done.stderr:
        raise Failure(f"`{command}` ended with {done.returncode}:\n{done.stdout[-500:]}{done.stderr[-1500:]}")
    return done.stdout


def run(name: str, folder: Path, criteria: list[str]) -> None:
    """Leaves the hits in the folder. A workload also leaves the program `plain` and its profile for llvm-cov."""
    corpus.copy_into(name, folder)
    (folder / "lclean.toml").write_text(f"criteria = {json.dumps(criteria)}\n")
    settings = "CC='lclean cc gcc' CFLAGS=-O1"
    if name == "bzip2":
        shell(f"make {settings} test", folder)
    elif name == "gzip":
        # It packs 4 GiB, which is too slow with a label for each mutant. The exit code means "skipped".
        (folder / "tests" / "list-big").write_text("#!/bin/sh\nexit 77\n")
        shell(f"./configure {settings} && make -j2 && make check", folder)
    else:
        run_workload(name, folder)


def run_workload(name: str, folder: Path) -> None:
    shutil.copytree(Path(__file__).parent / "workloads", folder / "workloads")
    # The corpus compiles the sources in another way, and that variant would be one more program to hold in.
    (folder / "compile_commands.json").unlink(missing_ok=True)
    flags, script = WORKLOADS[name]
    build, runs = f"-w -I. {flags} workloads/{name}_main.c -lm -ldl -lpthread", f"./t workloads/{script}"
    expected = shell(
        f"clang-19 -fprofile-instr-generate -fcoverage-mapping {build} -o t && {runs} && mv t plain", folder
    )
    if shell(f"lclean cc clang-19 {build} -o t && {runs}", folder) != expected:
        raise Failure("the instrumented program prints something else")
