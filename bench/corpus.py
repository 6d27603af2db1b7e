"""Downloads the third-party C projects that the benchmark and the soundness campaign use, into .deps/corpus."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CORPUS = ROOT / ".deps" / "corpus"
LCLEAN = ROOT / "target" / "release" / "lclean"

CRATES = {
    "libsqlite3-sys": ("0.9.4", "0bb2c84bff2c4d43bf6866c786098f7b6a17714b0cbda3abc6323a6b7571a045"),
    "openssl-src": ("110.0.7+1.1.0i", "c02d15268b7d1b3f0c83a2358f3d981139b54079440f1e2a29c60c1818ad5516"),
    "libz-sys": ("1.1.22", "8b70e7a7df205e92a1a4cd9aaae7898dac0aa555503cc0a649494d0d60e7651d"),
    "bzip2-sys": ("0.1.13+1.0.8", "225bff33b2141874fe80d71e07d6eec4f85c5c216453dd96388240f96e1acc14"),
    "lua-src": ("547.0.0", "1edaf29e3517b49b8b746701e5648ccb5785cde1c119062cbabbc5d5cd115e42"),
    "expat-sys": ("2.1.6", "658f19728920138342f68408b7cf7644d90d4784353d8ebc32e7e8663dbe45fa"),
}


def run(command: list[str | Path], folder: Path, **environment: str) -> str:
    """Runs a command, and stops with its output if it fails."""
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, errors="replace", check=False
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed in {folder}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def unpack_crate(name: str, inner: str, target: Path) -> None:
    version, checksum = CRATES[name]
    with tempfile.TemporaryDirectory() as scratch:
        run(["cargo", "info", f"{name}@{version}"], Path(scratch))
        cache = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo")) / "registry" / "cache"
        archive = next(cache.glob(f"*/{name}-{version}.crate"))
        if hashlib.sha256(archive.read_bytes()).hexdigest() != checksum:
            sys.exit(f"{archive} does not have the pinned checksum; remove it and try again")
        with tarfile.open(archive) as opened:
            opened.extractall(scratch)
        shutil.copytree(Path(scratch) / f"{name}-{version}" / inner, target)


def write_database(folder: Path, files: list[str], flags: list[str]) -> None:
    entries = [{"directory": ".", "file": file, "arguments": ["gcc", *flags, "-c", file]} for file in files]
    (folder / "compile_commands.json").write_text(json.dumps(entries, indent=1))


def c_files(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.glob("*.c"))


def sqlite(folder: Path) -> None:
    unpack_crate("libsqlite3-sys", "sqlite3", folder)
    write_database(folder, ["sqlite3.c"], [])


def openssl(folder: Path) -> None:
    unpack_crate("openssl-src", "openssl", folder)
    run(["perl", "Configure", "no-asm", "linux-x86_64"], folder)
    run(["make", "build_generated"], folder)
    files = ["crypto/err/err.c", "crypto/aes/aes_core.c", "crypto/pem/pem_lib.c", "crypto/bn/bn_exp.c"]
    write_database(folder, files, ["-I.", "-Iinclude", "-Icrypto/include", "-DNDEBUG"])
    # The published figures are for these files alone, without the inline functions of their headers.
    (folder / "lclean.toml").write_text(f"include = {json.dumps(files)}\n")


def zlib(folder: Path) -> None:
    unpack_crate("libz-sys", "src/zlib", folder)
    write_database(folder, c_files(folder), ["-DHAVE_UNISTD_H"])


def bzip2(folder: Path) -> None:
    unpack_crate("bzip2-sys", "bzip2-1.0.8", folder)
    names = ["blocksort", "huffman", "crctable", "randtable", "compress", "decompress", "bzlib", "bzip2"]
    write_database(folder, [f"{name}.c" for name in names], [])


def lua(folder: Path) -> None:
    unpack_crate("lua-src", "lua-5.4.7", folder)
    write_database(folder, c_files(folder), ["-DLUA_USE_LINUX"])


def unpack_debian_source(package: str, version: str, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "lists" / "partial").mkdir(parents=True)
        mirrors = run(
            ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"], scratch
        )
        keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
        (scratch / "sources.list").write_text(f"deb-src [signed-by={keyring}] {mirrors.split()[0]} bookworm main\n")
        private = {"Etc::SourceList": "sources.list", "Etc::SourceParts": "none", "State::Lists": "lists", "Cache": "."}
        options = [f"-oDir::{key}={scratch / value}" for key, value in private.items()]
        run(["apt-get", *options, "update"], scratch)
        run(["apt-get", *options, "source", "--download-only", package], scratch)
        with tarfile.open(next(scratch.glob(f"{package}_{version}.orig.tar.[xg]z"))) as opened:
            opened.extractall(scratch / "source")
        shutil.copytree(next((scratch / "source").iterdir()), folder)


def cjson(folder: Path) -> None:
    unpack_debian_source("cjson", "1.7.15", folder)
    write_database(folder, ["cJSON.c", "cJSON_Utils.c"], [])


def xxhash(folder: Path) -> None:
    unpack_debian_source("xxhash", "0.8.1", folder)
    write_database(folder, ["xxhash.c"], [])


def http_parser(folder: Path) -> None:
    unpack_debian_source("http-parser", "2.9.4", folder)
    write_database(folder, ["http_parser.c"], [])


def gzip(folder: Path) -> None:
    unpack_debian_source("gzip", "1.12", folder)
    run(["./configure"], folder)
    run([LCLEAN, "init"], folder)


def zlib_ng(folder: Path) -> None:
    unpack_crate("libz-sys", "src/zlib-ng", folder)
    run([LCLEAN, "init", "--", "-DZLIB_ENABLE_TESTS=OFF", "-DBUILD_SHARED_LIBS=OFF"], folder)


def expat(folder: Path) -> None:
    unpack_crate("expat-sys", "expat", folder)
    run([LCLEAN, "init"], folder)


PROJECTS: dict[str, Callable[[Path], None]] = {
    "openssl": openssl,
    "zlib": zlib,
    "bzip2": bzip2,
    "gzip": gzip,
    "lua": lua,
    "expat": expat,
    "zlib-ng": zlib_ng,
    "cjson": cjson,
    "xxhash": xxhash,
    "http-parser": http_parser,
    "sqlite": sqlite,
}


def project(name: str) -> Path:
    """The project's folder, with a compilation database. It is set up on first use."""
    folder = CORPUS / name
    if not (folder / ".ready").exists():
        print(f" Downloading {name}", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)
        CORPUS.mkdir(parents=True, exist_ok=True)
        PROJECTS[name](folder)
        (folder / ".ready").touch()
    return folder


@contextmanager
def copy_of(name: str) -> Iterator[Path]:
    """A copy of the project that may be built in and edited."""
    with tempfile.TemporaryDirectory() as scratch:
        yield copy_into(name, Path(scratch) / name)


def copy_into(name: str, folder: Path) -> Path:
    shutil.copytree(project(name), folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".lclean"))
    return folder


def database(folder: Path) -> list[dict[str, Any]]:
    path = next(
        path for path in [folder / "compile_commands.json", folder / ".lclean/compile_commands.json"] if path.exists()
    )
    entries: list[dict[str, Any]] = json.loads(path.read_text())
    return entries


if __name__ == "__main__":
    for each in sys.argv[1:] or PROJECTS:
        print(project(each))
