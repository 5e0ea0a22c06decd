"""examples/plot.py reads what PETSc really writes, and draws it. Usage: plot_test.py MPIEXEC POISSON"""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
sys.path.insert(0, str(EXAMPLES))
import plot

MPIEXEC, POISSON = sys.argv[1:3]


class PlotTest(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def poisson(self, options: str) -> Path:
        log = self.folder / "log.txt"
        log.write_bytes(subprocess.check_output([MPIEXEC, "-n", "2", POISSON, *options.split()], cwd=self.folder))
        return log

    def draw(self, kind: str, source: Path) -> None:
        subprocess.run([sys.executable, EXAMPLES / "plot.py", kind, source], cwd=self.folder, check=True)
        self.assertEqual((self.folder / f"{kind}.png").read_bytes()[1:4], b"PNG")

    def test_solution_is_the_exact_one_at_its_coordinates(self) -> None:
        for dim in (1, 2, 3):
            self.poisson(f"-dim {dim} -n 20 -view_solution vtk:u.vts")
            position, u = plot.read_vts(self.folder / "u.vts").values()
            x = position[..., :dim]
            self.assertEqual(u.size, 20**dim)
            np.testing.assert_allclose(u[..., 0], np.prod(x * (1 - x) * np.exp(x), axis=-1), atol=0.5 / 19**2)
            self.draw("solution", self.folder / "u.vts")

    def test_history_runs_down_to_the_tolerance(self) -> None:
        log = self.poisson("-dim 2 -n 40 -ksp_monitor")
        norms = plot.read_residuals(log)
        self.assertLess(norms[-1], 1e-8 * norms[0])
        self.assertGreater(norms[-2], 1e-8 * norms[0])
        self.draw("convergence", log)

    def test_spectrum_of_jacobi_is_that_of_theory(self) -> None:
        # GMRES, because the eigenvalues that CG reports are wrong in PETSc 3.20.
        log = self.poisson("-dim 1 -n 8 -ksp_type gmres -pc_type jacobi -ksp_view_eigenvalues")
        np.testing.assert_allclose(plot.read_eigenvalues(log), 1 - np.cos(np.pi * np.arange(1, 7) / 7), atol=1e-4)
        self.draw("spectrum", log)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
