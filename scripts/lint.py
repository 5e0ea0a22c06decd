"""Runs clang-format, clang-tidy and mypy on the project's sources, or on the files named.

clang-tidy spends most of its time on the headers that every file shares, so files with the same flags are checked as
one translation unit. A file whose private names clash with another's moves on to a further unit.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ["include", "src", "tests", "examples", "benchmarks", "scripts", "tools", "python"]
FILES_IN_A_UNIT = 24
# Bounds the paths that the analyser follows through one function; the default takes half a minute on some files.
ANALYSER_BUDGET = ["-Xclang", "-analyzer-config", "-Xclang", "max-nodes=10000"]


@dataclass
class Unit:
    files: list[Path]
    flags: tuple[str, ...]


def sources(*suffixes: str) -> list[Path]:
    paths = [ROOT / "setup.py", *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    return sorted(path for path in paths if path.suffix in suffixes)


def compile_flags(build: Path) -> dict[Path, tuple[str, ...]]:
    """The definitions, include paths and language standard of each file that the build compiles."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        source = Path(entry["file"])
        grouped = re.findall(r'^#include "(.*)"', source.read_text(), re.MULTILINE) if "Unity" in source.parts else []
        for path in map(Path, grouped or [source]):
            flags[path.resolve()] = tuple(w for w in words if w.startswith(("-D", "-I", "-isystem", "-std")))
    return flags


def stands_alone(path: Path) -> bool:
    """Programs, and Highway kernels, which include themselves once for each instruction set."""
    return re.search(r"^int main\(|foreach_target\.h", path.read_text(), re.MULTILINE) is not None


def plan_units(files: list[Path], flags: dict[Path, tuple[str, ...]]) -> list[Unit]:
    units = [Unit([path], flags[path]) for path in files if stands_alone(path)]
    shared = [path for path in files if not stands_alone(path)]
    for common in dict.fromkeys(flags[path] for path in shared):
        group = [path for path in shared if flags[path] == common]
        units += [Unit(group[i : i + FILES_IN_A_UNIT], common) for i in range(0, len(group), FILES_IN_A_UNIT)]
    return sorted(units, key=lambda unit: -len(unit.files))


def clang_tidy(unit: Unit, *options: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        source = unit.files[0]
        if len(unit.files) > 1:
            source = Path(folder) / "UnifiedSource.cpp"  # Under this name the analyser enters included .cpp files.
            source.write_text("".join(f'#include "{path}"  // NOLINT\n' for path in unit.files))
        command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", *options, str(source), "--"]
        command += [*unit.flags, "-DHWY_COMPILE_ONLY_STATIC", "-ferror-limit=0", *ANALYSER_BUDGET]
        return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def without_clashes(unit: Unit) -> list[Unit]:
    """Splits a unit until each part compiles, or is a single file."""
    if len(unit.files) == 1:
        return [unit]
    parsed = clang_tidy(unit, "--checks=-*,readability-duplicate-include")
    culprits = set(re.findall(r"^(.*?):\d+:\d+: error: .*\[clang-diagnostic-error\]$", parsed.stdout, re.MULTILINE))
    if not culprits:
        return [unit]
    moved = [path for path in unit.files if str(path) in culprits]
    if len(moved) in (0, len(unit.files)):
        moved = unit.files[len(unit.files) // 2 :]
    kept = [path for path in unit.files if path not in moved]
    return without_clashes(Unit(kept, unit.flags)) + without_clashes(Unit(moved, unit.flags))


def tidy(files: list[Path], build: Path, jobs: int) -> bool:
    flags = compile_flags(build)
    compiled = [path for path in files if path in flags]
    passed = True
    with ThreadPoolExecutor(jobs) as pool:
        units = [part for parts in pool.map(without_clashes, plan_units(compiled, flags)) for part in parts]
        print(f"clang-tidy: {len(compiled)} files in {len(units)} units", flush=True)
        for result in pool.map(clang_tidy, units):
            if result.returncode != 0:
                print(result.stdout, flush=True)
                passed = False
    return passed


def run_on(files: list[Path], name: str, *command: str) -> bool:
    print(f"{name}: {len(files)} files", flush=True)
    return not files or subprocess.run([*command, *map(str, files)], cwd=ROOT).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="folder with compile_commands.json")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--format", action="store_true", help="rewrite the files with clang-format, and check nothing")
    arguments = parser.parse_args()

    files = [path.resolve() for path in arguments.files] or sources(".c", ".h", ".cpp", ".hpp", ".py")
    python = [path for path in files if path.suffix == ".py"]
    native = [path for path in files if path not in python]
    if arguments.format:
        return 0 if run_on(native, "clang-format", "clang-format", "-i") else 1
    mypy = [sys.executable, "-m", "mypy", "--config-file=scripts/mypy.ini", f"--cache-dir={arguments.build / 'mypy'}"]
    results = [
        run_on(native, "clang-format", "clang-format", "--dry-run", "--Werror"),
        run_on(python, "mypy", *mypy),
        tidy(native, arguments.build, arguments.jobs),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
