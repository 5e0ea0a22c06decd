"""Runs the benchmark programs, and writes their tables (benchmark-results.md) and chart (benchmark.svg)."""

import argparse
import json
import math
import os
import platform
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

Record = dict[str, Any]
ROOT = Path(__file__).resolve().parent.parent
OWN = ("gmg", "gmg tuned")

# Lets Open MPI run as root and on more ranks than cores.
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}

# The network of the weak-scaling model.
SECONDS_A_ROUND = 5e-6
BYTES_A_SECOND = 1e9


@dataclass(frozen=True)
class Case:
    problem: str
    dimension: int
    size: int

    def __str__(self) -> str:
        return f"{self.problem.capitalize()} {self.size}{'²' if self.dimension == 2 else '³'}"


CASES = [
    Case("variable", 3, 129),
    Case("variable", 2, 1025),
    Case("poisson", 3, 81),
    Case("anisotropic", 3, 81),
    Case("poisson", 2, 1025),
    Case("jumps", 2, 513),
    Case("variable", 3, 33),
    Case("variable", 2, 129),
]
APPLICATIONS = {"trilinear": 65, "quadratic": 49, "convection": 65, "reservoir": 81, "stokes": 48}
QUICK_SIZES = {33: 13, 48: 12, 49: 13, 60: 16, 65: 17, 81: 25, 129: 33, 193: 33, 281: 49, 513: 65, 1025: 129}


@dataclass(frozen=True)
class Bench:
    build: Path
    output: Path
    ranks: int
    quick: bool

    def sized(self, case: Case) -> Case:
        return Case(case.problem, case.dimension, QUICK_SIZES[case.size]) if self.quick else case

    def setting(self, name: str) -> str:
        found = re.search(rf"^{name}:\w+=(.*)$", (self.build / "CMakeCache.txt").read_text(), re.MULTILINE)
        return found[1] if found else ""

    def run(self, measure: str, case: Case, ranks: int = 1) -> list[Record]:
        program = "applications" if case.problem in APPLICATIONS else "solvers"
        words = [measure] if measure in ("kernels", "rounds") else [program, "-measure", measure]
        command = [str(self.build / "benchmarks" / words[0]), *words[1:]]
        command += ["-problem", case.problem, "-dim", str(case.dimension), "-n", str(case.size)]
        if ranks > 1:
            command = [self.setting("MPIEXEC_EXECUTABLE") or "mpiexec", "-n", str(ranks), *command]
        start = time.monotonic()
        environment = ENVIRONMENT | dict(os.environ)
        done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
        print(f"{measure}, {case}, ranks {ranks}: {time.monotonic() - start:.0f} s", file=sys.stderr)
        return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def figures(value: float) -> str:
    """Three significant figures, without an exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}" if value else "0"


def timing(result: Record) -> str:
    if result["solved"]:
        return f"{figures(1e3 * result['seconds'])} ({result['iterations']})"
    return f"> {figures(1e3 * result['seconds'])} (unsolved)"


def speed_ups(results: dict[str, Record]) -> list[float]:
    """A ratio is NaN where one of its two runs failed."""
    seconds = {name: result["seconds"] if result["solved"] else math.nan for name, result in results.items()}
    peers = [time for name, time in seconds.items() if name not in OWN and not math.isnan(time)]
    fastest = min(peers, default=math.nan)
    drop_in, tuned = (seconds[name] for name in OWN)
    return [fastest / drop_in, fastest / tuned, seconds["PCMG"] / drop_in]


def geometric_mean(ratios: Iterable[float]) -> float:
    """Of those that exist."""
    logarithms = [math.log(ratio) for ratio in ratios if not math.isnan(ratio)]
    return math.exp(sum(logarithms) / len(logarithms)) if logarithms else math.nan


def draw(results: dict[Case, dict[str, Record]], path: Path) -> None:
    """A panel for each case, each on its own linear scale."""
    columns = 2
    rows = math.ceil(len(results) / columns)
    figure = Figure(figsize=(9, 1.75 * rows + 0.4), constrained_layout=True)
    figure.suptitle("Set-up plus solve to 1e-8, in milliseconds (shorter is better)")
    for index, (case, solvers) in enumerate(results.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        colours = ["#1f6fb4" if name in OWN else "#a0a6ad" for name in solvers]
        bars = axes.barh(list(solvers), [1e3 * result["seconds"] for result in solvers.values()], color=colours)
        axes.bar_label(bars, [timing(result).split(" (")[0] for result in solvers.values()], padding=3)
        axes.set_title(str(case), loc="left", fontsize=10, fontweight="bold")
        axes.set_xticks([])
        axes.margins(x=0.2)
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "gmg"}):
        figure.savefig(path, metadata={"Date": None})


def solvers(bench: Bench) -> list[str]:
    cases = [bench.sized(case) for case in CASES]
    runs = {
        label: {case: {record["solver"]: record for record in bench.run("solvers", case, ranks)} for case in cases}
        for label, ranks in (("1 rank", 1), (f"{bench.ranks} ranks", bench.ranks))
    }
    names = list(runs["1 rank"][cases[0]])
    peers = [name for name in names if name not in OWN]
    draw(runs["1 rank"], bench.output / "benchmark.svg")
    ratios = {str(case): [ratio for run in runs.values() for ratio in speed_ups(run[case])] for case in cases}
    ratios["**Geometric mean**"] = [geometric_mean(column) for column in zip(*ratios.values())]
    quotients = ("Fastest peer / gmg", "Fastest peer / tuned", "PCMG / gmg")

    def settings(peer: str) -> str:
        return "; ".join(dict.fromkeys(run[case][peer]["settings"] for case in cases for run in runs.values()))

    return [
        "![Times of all solvers on one rank](benchmark.svg)",
        "Milliseconds (and iterations) of set-up plus CG to a relative residual of 1e-8. "
        "The true residual is checked afterwards. Each time is the best of three; runs over 3 s are not repeated. "
        "A PETSc solver is stopped after 20 s, and any after 300 iterations. No assembly is timed, not even of PCMG's "
        "coarse grids, and freed memory stays in the heap. `gmg` is `-pc_type gmg` on an AIJ matrix; `gmg tuned` adds "
        "`-ksp_type gmg -dm_mat_type gmgstencil`. PFMG runs in hypre's Struct interface with hypre's CG.",
        "The problems have Dirichlet walls and a random source. Variable: a smooth coefficient with a contrast of 100, "
        "and no two lines alike. The others have lines that repeat, which gmg gains from. Anisotropic: couplings 1, "
        "0.01, 1. Jumps: 25 islands with a contrast of 10⁴.",
        *(
            table([label, *names], ([str(case), *map(timing, run[case].values())] for case in cases))
            for label, run in runs.items()
        ),
        table(
            ["Speed-up", *(f"{quotient}, {label}" for label in runs for quotient in quotients)],
            ([name, *("unsolved" if math.isnan(r) else f"{r:.1f}" for r in row)] for name, row in ratios.items()),
        ),
        "A run that failed is in no mean. Each peer ran with a few settings (`benchmarks/contenders.hpp` and "
        "`pfmg.hpp`), and others may be faster. These won in some case:",
        table(["Peer", "Settings"], ([peer, settings(peer)] for peer in peers)),
    ]


def applications(bench: Bench) -> list[str]:
    rows = []
    for name, size in APPLICATIONS.items():
        case = bench.sized(Case(name, 3, size))
        for ranks in (1, bench.ranks):
            own, *peers = bench.run("solvers", case, ranks)
            rows.append([str(case), str(ranks), timing(own)])
            for peer in peers:
                lead = f"{peer['seconds'] / own['seconds']:.1f}" if own["solved"] and peer["solved"] else "unsolved"
                rows[-1] += [timing(peer), lead, peer["settings"]]
    return [
        "As above, but the first four have no DM, so gmg's time includes the search for the grid. Trilinear: elements on "
        "a mesh whose cells are 40 times thinner at all walls. Quadratic: triquadratic elements on an even mesh. "
        "Convection: a closed flow at a Péclet number of 1000 on the graded mesh, in GMRES. Reservoir: half as many "
        "layers of uneven rock, with sealing faults and four wells. Stokes: a ball 100 times as viscous as the "
        "fluid, on a DMStag, in GMRES. Its peer is `fieldsplit`, and that of the others BoomerAMG.",
        table(["Case", "Ranks", "gmg", "Peer", "Peer / gmg", "Its fastest setting"], rows),
    ]


def memory(bench: Bench) -> list[str]:
    sizes = (("poisson", 129), ("variable", 129), ("variable", 281), ("reservoir", 60), ("reservoir", 129))
    results = [(case, bench.run("footprint", case)[0]) for case in (bench.sized(Case(name, 3, n)) for name, n in sizes)]
    return [
        "`-pc_type gmg` on one rank. Memory is the peak of the resident set beyond the AIJ matrix, b and x; it "
        "includes CG's vectors. Time is set-up plus solve. The reservoir takes aggregation.",
        table(
            ["Case", "Bytes a point", "ns a point", "Iterations"],
            (
                [str(case), figures(result["bytes"]), figures(1e9 * result["seconds"]), str(result["iterations"])]
                for case, result in results
            ),
        ),
        *(
            f"From {first} to {second}, time a point changes by a factor of {large['seconds'] / small['seconds']:.2f} "
            f"and memory a point by {large['bytes'] / small['bytes']:.2f}."
            for (first, small), (second, large) in zip(results, results[1:])
            if first.problem == second.problem
        ),
    ]


def passes(bench: Bench) -> list[str]:
    rows = []
    for case in (bench.sized(Case(name, 3, 129)) for name in ("poisson", "variable")):
        result = bench.run("passes", case)[0]
        products = [f"{result[key] / result['product']:.1f}" for key in ("cycle", "fmg", "set_up")]
        rows.append([str(case), figures(1e3 * result["product"]), *products])
    return [
        "On one rank, in products with the AIJ matrix. The FMG pass is `-pc_gmg_cycle fmg`. The set-up is repeated "
        "after the matrix's values have changed. All four take turns, and each time is the best of 20.",
        table(["Case", "One `MatMult` (ms)", "Default cycle", "FMG pass", "Repeated set-up"], rows),
    ]


def kernels(bench: Bench) -> list[str]:
    cases = [bench.sized(Case(name, 3, 193)) for name in ("poisson", "variable")]
    results = [(case, record) for case in cases for record in bench.run("kernels", case)]
    triad = max(record["bytes"] / record["seconds"] for _, record in results if record["kernel"] == "triad")
    rows = []
    for case, record in results:
        rate = record["bytes"] / record["seconds"]
        values = [figures(1e9 * record["seconds"]), figures(record["bytes"]), figures(rate / 1e9)]
        if record["kernel"] != "triad":
            rows.append([str(case), record["kernel"], *values, f"{rate / triad:.0%}"])
    return [
        f"On one rank, in double precision. The triad a = b + 3c reaches {figures(triad / 1e9)} GB/s, at 24 bytes an "
        "element. A kernel's bytes are the least that it could move: each vector and needed coefficient once a pass, "
        "with two passes a level for the cycle. A kernel that updates in place can exceed the triad, whose stores "
        "also load their cache lines.",
        table(["Case", "Kernel", "ns a point", "Bytes a point", "GB/s", "Share of triad"], rows),
    ]


def rounds_of(count: Record, ranks: int) -> float:
    return float(count["exchanges"] + count["reductions"] * math.log2(ranks))


def modelled_seconds(counts: dict[int, Record], ranks: int) -> float:
    """Exchanges grow with the logarithm of the ranks, as they do between the two largest measured counts."""
    *_, few, many = counts
    slope = (counts[many]["exchanges"] - counts[few]["exchanges"]) / math.log(many / few)
    rounds = rounds_of(counts[many], ranks) + slope * math.log(ranks / many)
    work = counts[1]["seconds"] * counts[many]["iterations"] / counts[1]["iterations"]
    return float(work + rounds * SECONDS_A_ROUND + counts[many]["bytes"] / BYTES_A_SECOND)


def rounds(bench: Bench) -> list[str]:
    box, sides = (8, (1, 2, 3)) if bench.quick else (32, (1, 2, 4))
    counts: dict[str, dict[int, Record]] = {}
    for side in sides:
        for record in bench.run("rounds", Case("variable", 3, box * side), side**3):
            counts.setdefault(record["solver"], {})[side**3] = record

    def model(ranks: int) -> list[str]:
        times = [(modelled_seconds(count, ranks), count[1]["seconds"]) for count in counts.values()]
        return [f"{ranks:,}", *(f"{figures(1e3 * seconds)} ({alone / seconds:.0%})" for seconds, alone in times)]

    return [
        f"What the busiest rank waits for and sends in CG, after the set-up, with {box}³ points a rank and the variable "
        "coefficient. An exchange is one round of messages, and a reduction log₂(ranks). PFMG is red-black.",
        table(
            ["Ranks", "Solver", "Iterations", "Exchanges", "Reductions", "Rounds", "kB"],
            (
                [str(ranks), name, *(str(count[key]) for key in ("iterations", "exchanges", "reductions"))]
                + [f"{rounds_of(count, ranks):.0f}", figures(count["bytes"] / 1e3)]
                for name, by_ranks in counts.items()
                for ranks, count in by_ranks.items()
                if ranks > 1
            ),
        ),
        "### Weak scaling: a model, not a measurement",
        table(["Ranks", *(f"{name}: ms (efficiency)" for name in counts)], map(model, (64, 1_000, 10_000, 100_000))),
        f"The model adds {SECONDS_A_ROUND * 1e6:g} µs a round, and the bytes at {BYTES_A_SECOND / 1e9:g} GB/s, to the "
        "measured time of the iterations on one rank. Exchanges grow with log(ranks) as in the table, and iterations "
        "stay. It leaves out the set-up, packing, contention and noise.",
    ]


SECTIONS: dict[str, tuple[str, Callable[[Bench], list[str]]]] = {
    "solvers": ("Solvers", solvers),
    "applications": ("Other operators", applications),
    "memory": ("Memory and size", memory),
    "passes": ("Cycle, full multigrid and set-up", passes),
    "kernels": ("Kernels and memory bandwidth", kernels),
    "rounds": ("Rounds of messages", rounds),
}


def processor() -> str:
    """Virtual machines give one name to several generations, which the vectors and the cache tell apart."""
    cpuinfo = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"^(.*?)\s*: (.*)$", cpuinfo.read_text() if cpuinfo.exists() else "", re.MULTILINE))
    flags = fields.get("flags", "").split()
    traits = [name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in flags][:1]
    cache = Path("/sys/devices/system/cpu/cpu0/cache/index2/size")
    if cache.exists():
        traits.append(f"{cache.read_text().strip().removesuffix('K')} KiB L2")
    return ", ".join([fields.get("model name", platform.machine()), *traits])


def hardware(bench: Bench) -> str:
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{processor()}, {os.cpu_count()} cores, {gigabytes:.0f} GiB, PETSc {bench.setting('GMG_PETSC_VERSION')}"


def write_sections(path: Path, fresh: dict[str, str]) -> None:
    """Sections that were not run keep their text."""
    parts = re.split(r"^## (.*)\n", path.read_text() if path.exists() else "", flags=re.MULTILINE)
    bodies = dict(zip(parts[1::2], parts[2::2])) | fresh
    sections = [f"## {title}\n\n{bodies[title].strip()}\n" for title, _ in SECTIONS.values() if title in bodies]
    path.write_text("\n".join(["# Benchmark results\n\n`benchmarks/run.py` writes this page.\n", *sections]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to try the benchmark; writes into BUILD")
    parser.add_argument("--ranks", type=int, default=2, help="for the comparison of solvers, beside 1 (default: 2)")
    parser.add_argument("--build", type=Path, default=Path(os.environ.get("BUILD", ROOT / "build")))
    parser.add_argument("--output", type=Path, help="the folder to write into (default: docs)")
    arguments = parser.parse_args()
    output = arguments.output or (arguments.build if arguments.quick else ROOT / "docs")
    bench = Bench(arguments.build.resolve(), output, arguments.ranks, arguments.quick)
    command = "make benchmark" + (f" ARGS={shlex.quote(shlex.join(sys.argv[1:]))}" if sys.argv[1:] else "")
    page = output / "benchmark-results.md"
    try:
        output.mkdir(parents=True, exist_ok=True)
        for title, section in (SECTIONS[name] for name in arguments.sections):
            body = "\n\n".join([f"`{command}` on {hardware(bench)}.", *section(bench)])
            print(f"## {title}\n\n{body}\n", flush=True)
            write_sections(page, {title: body})
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"run.py: {error}")
    print(f"Wrote {page}")


if __name__ == "__main__":
    main()
