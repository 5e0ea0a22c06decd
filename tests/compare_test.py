"""petscgmg-compare, on a system that PETSc saved and on files written here.

Usage: compare_test.py MPIEXEC PROGRAM EXAMPLES_FOLDER PETSCCONF_H
"""

import math
import os
import struct
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

MPIEXEC, PROGRAM, EXAMPLES = sys.argv[1:4]
FEATURES = Path(sys.argv[4]).read_text().split()
INDEX = "q" if "PETSC_USE_64BIT_INDICES" in FEATURES else "i"
PARTS = 2 if "PETSC_USE_COMPLEX" in FEATURES else 1
SOLVERS = ["gmg", "GAMG", *(["BoomerAMG"] if "PETSC_HAVE_HYPRE" in FEATURES else []), "ILU"]
MATRIX_CLASS, VECTOR_CLASS = 1211216, 1211214

Rows = list[dict[int, float]]


def scalars(values: list[float], parts: int = PARTS) -> bytes:
    return b"".join(struct.pack(">d", value).ljust(8 * parts, b"\0") for value in values)


def matrix_file(rows: Rows, index: str = INDEX, parts: int = PARTS, columns: int = 0) -> bytes:
    entries = [entry for row in rows for entry in sorted(row.items())]
    numbers = [MATRIX_CLASS, len(rows), columns or len(rows), len(entries), *map(len, rows), *(c for c, _ in entries)]
    return struct.pack(f">{len(numbers)}{index}", *numbers) + scalars([value for _, value in entries], parts)


def vector_file(values: list[float]) -> bytes:
    return struct.pack(f">2{INDEX}", VECTOR_CLASS, len(values)) + scalars(values)


def laplacian(nx: int, ny: int, neumann: bool = False) -> Rows:
    rows: Rows = []
    for j in range(ny):
        for i in range(nx):
            around = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
            row = {x + nx * y: -1.0 for x, y in around if 0 <= x < nx and 0 <= y < ny}
            rows.append(row | {i + nx * j: float(len(row) if neumann else 4)})
    return rows


class Compare(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        os.chdir(folder.name)

    def run_program(self, *arguments: str, ranks: int = 1, status: int = 0) -> str:
        # After a failure, Open MPI's launcher waits a second for the ranks.
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
        result = subprocess.run([*launcher, PROGRAM, *arguments], capture_output=True, text=True, timeout=200)
        output = result.stdout + result.stderr
        self.assertEqual(result.returncode, status, output)
        self.assertNotIn("PETSC ERROR", output)
        return output

    def table(self, output: str) -> dict[str, list[str]]:
        rows = {words[0]: words[1:] for words in map(str.split, output.splitlines()) if words and words[0] in SOLVERS}
        self.assertEqual(list(rows), SOLVERS, output)
        return rows

    def assert_all_solve(self, output: str, krylov: str) -> None:
        for method, _, residual, set_up, solve, total, *_ in self.table(output).values():
            self.assertEqual(method, krylov, output)
            self.assertLess(float(residual), 2e-8, output)
            self.assertAlmostEqual(float(set_up) + float(solve), float(total), delta=2e-4)

    def test_system_saved_by_petsc(self) -> None:
        saving = ["-n", "33", "-peclet", "10", "-ksp_view_mat", "binary", "-ksp_view_rhs", "binary"]
        subprocess.run([f"{EXAMPLES}/convection_diffusion", *saving], check=True, capture_output=True)
        for ranks in (1, 2):
            output = self.run_program("binaryoutput", ranks=ranks)
            self.assertRegex(output, "1089 rows.* not (symmetric|Hermitian)\nRight-hand side: as saved")
            self.assertIn("on a grid of 33 x 33", output)
            self.assert_all_solve(output, "gmres")

    def test_singular_matrix_without_a_right_hand_side(self) -> None:
        Path("A").write_bytes(matrix_file(laplacian(40, 30, neumann=True)))
        output = self.run_program("A")
        self.assertRegex(output, r"singular \(constants\)\n.*none was saved")
        self.assertLess(float(self.table(output)["gmg"][2]), 2e-8)

    def test_residual_is_the_true_one(self) -> None:
        rows = laplacian(40, 30)
        b = [math.cos(row) + 1 for row in range(len(rows))]
        Path("A").write_bytes(matrix_file(rows))
        Path("b").write_bytes(vector_file(b))
        self.assert_all_solve(self.run_program("A", "b"), "cg")
        output = self.run_program("A", "b", "-ksp_max_it", "2", "-ksp_view_solution", "binary:x", status=2)
        self.assertEqual(output.count("not solved: DIVERGED_ITS"), len(SOLVERS))
        x = struct.unpack(f">{PARTS * len(b)}d", Path("x").read_bytes()[-len(scalars(b)) :])[::PARTS]
        residual = [f - sum(value * x[column] for column, value in row.items()) for f, row in zip(b, rows)]
        self.assertEqual(self.table(output)["ILU"][1:3], ["2", f"{math.hypot(*residual) / math.hypot(*b):.1e}"])
        self.assertRegex(self.run_program("A", "b", "-time_limit", "1e-9", "-ksp_rtol", "1e-3"), "ILU.*-time_limit")

    def test_matrix_on_no_grid_is_solved_or_leaves_the_others_their_rows(self) -> None:
        size = 1009
        links = [{row * factor % size for factor in (2, 505, 3, 673, 5, 202)} - {row} for row in range(size)]
        Path("A").write_bytes(matrix_file([{**dict.fromkeys(ends, -1.0), row: 7} for row, ends in enumerate(links)]))
        self.assertLess(float(self.table(self.run_program("A", ranks=2))["gmg"][2]), 2e-8)
        table = self.table(self.run_program("A", "-pc_gmg_method", "galerkin", ranks=2))
        self.assertRegex(" ".join(table["gmg"]), "failed: .*grid")
        self.assertLess(float(table["ILU"][2]), 2e-8)

    def test_penalty_rows_hide_no_asymmetry(self) -> None:
        for wind, verdict in ((0, ", (symmetric|Hermitian)"), (0.5, ", not (symmetric|Hermitian)")):
            rows = laplacian(20, 20)
            for row in range(1, len(rows)):
                rows[row][row] = 1e30 if row < 20 else 4 + wind
                if row % 20 > 0:
                    rows[row][row - 1] -= wind
            Path("A").write_bytes(matrix_file(rows))
            self.assertRegex(self.run_program("A"), "block size 1" + verdict)

    def test_solver_that_fails_on_one_rank_ends_the_run(self) -> None:
        rows = laplacian(20, 20)
        rows = [{column: value for column, value in row.items() if column != 350} for row in rows]
        rows[350] = {}
        Path("A").write_bytes(matrix_file(rows))
        result = subprocess.run(
            [MPIEXEC, "-n", "2", PROGRAM, "A", "-time_limit", "2"], capture_output=True, text=True, timeout=100
        )
        self.assertRegex(result.stdout, "(?m)^gmg .*\nGAMG ")
        # Whether GAMG refuses an empty row depends on the release.
        self.assertEqual(result.returncode == 3, "Run on one rank" in result.stdout, result.stdout)

    def test_bad_files(self) -> None:
        rows = laplacian(5, 4)
        good = matrix_file(rows)
        cases = [
            (b"", "is empty"),
            (b"%%MatrixMarket matrix coordinate real general\n", "no matrix or vector in PETSc's binary format"),
            *((good[:length], "cut short") for length in (10, 50, 300, len(good) - 3)),
            (good + vector_file([1] * 20)[:-5], "cut short"),
            (good + vector_file([1] * 19), "a vector of 19 entries, and the matrix has 20 rows"),
            (vector_file([1] * 20), "starts with a vector"),
            (matrix_file(rows, index="i" if INDEX == "q" else "q"), "-bit indices"),
            (matrix_file(rows, parts=3 - PARTS), "Real and complex"),
            (matrix_file(rows, columns=21), "20 x 21"),
            (matrix_file([*rows[:-1], {20: 1}]), "row 19 has columns out of range"),
            (matrix_file([*rows[:-1], {19: math.nan}]), "NaN"),
        ]
        for content, message in cases:
            with self.subTest(message):
                Path("A").write_bytes(content)
                self.assertIn(message, self.run_program("A", status=1))
        Path("A").write_bytes(good[:300])
        self.assertIn("cut short", self.run_program("A", ranks=2, status=1))
        self.assertIn("'absent' cannot be opened", self.run_program("absent", ranks=2, status=1))
        self.assertIn("Usage", self.run_program(status=1))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
