"""The Python package, in each order in which a program may start PETSc.

Usage: python_test.py before|after|options|slepc4py 1|0     The second word tells whether the library has SLEPc.
"""

# ranks: 1 2

import importlib
import sys
import unittest
from typing import Any

import numpy as np

ORDER, HAVE_SLEPC = sys.argv[1], sys.argv[2] == "1"
if ORDER == "after":
    importlib.import_module("petsc4py.PETSc")

import petscgmg

if ORDER in ("options", "slepc4py"):
    importlib.import_module("petsc4py" if ORDER == "options" else "slepc4py").init(["test", "-given_at_start", "7"])

from petsc4py import PETSc

NX, NY = 40, 27


def laplacian(points: Any) -> Any:
    """With walls in x and a period in y. Row r belongs to the point points[r]."""
    row_of = {(i, j): row for row, (i, j) in enumerate(points.tolist())}
    matrix = PETSc.Mat().createAIJ(len(points), nnz=(5, 5))
    for row in range(*matrix.getOwnershipRange()):
        i, j = points[row]
        matrix[row, row] = 4
        for neighbour in [(i - 1, j), (i + 1, j), (i, (j - 1) % NY), (i, (j + 1) % NY)]:
            if neighbour in row_of:
                matrix[row, row_of[neighbour]] = -1
    matrix.assemble()
    return matrix


POINTS = np.array([(i, j) for j in range(NY) for i in range(NX)])
MATRIX = laplacian(POINTS)


def multigrid(matrix: Any = MATRIX, **settings: object) -> Any:
    pc = PETSc.PC().create()
    pc.setOperators(matrix)
    pc.setType("gmg")
    options = PETSc.Options("pc_gmg_")
    for name, value in settings.items():
        options[name] = value
    pc.setFromOptions()
    for name in settings:
        del options[name]
    return pc


class Package(unittest.TestCase):
    def test_leaves_the_start_and_its_options_to_the_program(self) -> None:
        self.assertEqual(PETSc.Options().getInt("given_at_start", 0), 7 if ORDER in ("options", "slepc4py") else 0)

    def test_registers_every_type(self) -> None:
        for kind, name in [(PETSc.PC, "gmg"), (PETSc.KSP, "gmg"), (PETSc.SNES, "gmg")]:
            solver = kind().create()
            solver.setType(name)
            self.assertEqual(solver.getType(), name)
        grid = PETSc.DMDA().create(dim=2, sizes=[9, 9], stencil_width=1)
        grid.setMatType("gmgstencil")
        self.assertEqual(grid.createMat().getType(), "gmgstencil")

    def test_solves_on_a_named_grid_with_shuffled_rows(self) -> None:
        points = np.random.default_rng(1).permutation(POINTS)
        matrix = laplacian(points)
        pc = multigrid(matrix)
        self.assertIsNone(petscgmg.get_grid(pc))
        # No search would come up with columns to spare.
        petscgmg.set_grid(pc, [NX + 2, NY], [False, True], points[slice(*matrix.getOwnershipRange())])
        self.assertEqual(petscgmg.get_grid(pc), petscgmg.Grid((NX + 2, NY), (False, True), None))
        ksp = PETSc.KSP().create()
        ksp.setPC(pc)
        ksp.setTolerances(rtol=1e-10, max_it=20)
        x, b = matrix.createVecs()
        b.set(2)
        ksp.solve(b, x)
        i = points[slice(*matrix.getOwnershipRange()), 0]
        np.testing.assert_allclose(x.array, (i + 1) * (NX - i), rtol=1e-7)
        self.assertEqual(petscgmg.get_grid(pc), petscgmg.Grid((NX + 2, NY), (False, True), 1))

    def test_reads_the_method(self) -> None:
        pc = multigrid(cycle="w", smoother="jacobi", pre=3, post=1, coarsen="x", precision="double")
        petscgmg.set_grid(pc, [NX, NY])
        pc.setUp()
        method = petscgmg.get_method(pc)
        self.assertEqual((method.cycle, method.precision), ("w", "double"))
        self.assertEqual(method.name, "galerkin")
        self.assertIn("star does not go with -pc_gmg_cycle", method.reason)
        finest = method.levels[0]
        self.assertEqual((finest.sizes, finest.smoother, finest.pre, finest.post), ((NX, NY), "jacobi", 3, 1))
        self.assertEqual(finest.coarsen, "x")
        self.assertLess(method.coarsest[0], method.levels[-1].sizes[0])
        self.assertEqual(method.coarsest[1], NY)

    def test_convergence_factor_is_that_of_the_iteration(self) -> None:
        pc = multigrid(smoother="jacobi", pre=1, post=1, precision="double")
        if not HAVE_SLEPC:
            with self.assertRaisesRegex(petscgmg.Error, "SLEPc"):
                petscgmg.convergence_factor(pc)
            return
        factor = petscgmg.convergence_factor(pc)
        error, correction = MATRIX.createVecs()
        error.setRandom()
        for _ in range(100):
            error.normalize()
            pc.apply(MATRIX * error, correction)
            error.axpy(-1, correction)
        self.assertAlmostEqual(factor, error.norm(), delta=0.02)

    def test_refuses_bad_arguments_on_every_rank(self) -> None:
        pc = multigrid()
        with self.assertRaisesRegex(TypeError, "PETSc.PC, not Mat"):
            petscgmg.set_grid(MATRIX, [NX, NY])
        with self.assertRaisesRegex(ValueError, "one integer for each axis"):
            petscgmg.set_grid(pc, [NX, 2**70])
        with self.assertRaisesRegex(ValueError, "1 periodic flags for 2 axes"):
            petscgmg.set_grid(pc, [NX, NY], [True])
        with self.assertRaisesRegex(ValueError, "points do not fit"):
            petscgmg.set_grid(pc, [NX, NY], points=np.zeros((5, 3 if PETSc.COMM_WORLD.rank == 0 else 2), int))
        with self.assertRaisesRegex(petscgmg.Error, "PCSetUp"):
            petscgmg.get_method(pc)
        with self.assertRaises(petscgmg.Error):
            petscgmg.get_grid(PETSc.PC())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
