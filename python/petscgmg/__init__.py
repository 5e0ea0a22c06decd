"""Geometric multigrid for petsc4py.

Importing this package, before or after PETSc starts, registers the PC, KSP and SNES type "gmg" and the Mat type
"gmgstencil". Their settings are PETSc options. Every function here is collective.
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import BuildMismatchError, Error, call, register

if TYPE_CHECKING:
    from petsc4py import PETSc

__all__ = [
    "BuildMismatchError",
    "Error",
    "Grid",
    "Level",
    "Method",
    "convergence_factor",
    "get_grid",
    "get_method",
    "set_grid",
]


@dataclass(frozen=True)
class Grid:
    """Points and periodicity for each axis, the fastest first. `fields` counts a point's unknowns after a set-up."""

    sizes: tuple[int, ...]
    periodic: tuple[bool, ...]
    fields: int | None


@dataclass(frozen=True)
class Level:
    """A grid that is smoothed, and the way to the next. Values are spelt as in the options -pc_gmg_*."""

    sizes: tuple[int, ...]
    smoother: str
    pre: int
    post: int
    coarsen: str
    interpolation: str
    restriction: str
    coarse_operator: str


@dataclass(frozen=True)
class Method:
    """What a set-up has chosen. `levels` runs from the finest, and ends before the grid of `coarsest` points.

    `name` is a value of -pc_gmg_method, and `reason` says why it was taken. The levels of "aggregation" have no
    grids, and their sizes are counts of unknowns.
    """

    cycle: str
    precision: str
    levels: tuple[Level, ...]
    coarsest: tuple[int, ...]
    name: str = field(default="", compare=False)
    reason: str = field(default="", compare=False)


def _petsc() -> Any:
    from petsc4py import PETSc

    return PETSc


def _handle(value: object, kind: str) -> ctypes.c_void_p:
    if not isinstance(value, getattr(_petsc(), kind)):
        raise TypeError(f"Expected a PETSc.{kind}, not {type(value).__name__}")
    return ctypes.c_void_p(getattr(value, "handle"))


def _integer(value: int) -> object:
    return ctypes.c_int64(value) if np.dtype(_petsc().IntType).itemsize == 8 else ctypes.c_int32(value)


def _integers(count: int) -> NDArray[Any]:
    return np.zeros(count, _petsc().IntType)


def _flags(count: int) -> NDArray[Any]:
    """PetscBool was an enumeration, and is C's bool in later releases."""
    kind, found, size = ctypes.c_int(), ctypes.c_int(), ctypes.c_size_t()
    call("PetscDataTypeFromString", b"bool", ctypes.byref(kind), ctypes.byref(found))
    call("PetscDataTypeGetSize", kind, ctypes.byref(size))
    return np.zeros(count, f"u{size.value}")


def _address(array: NDArray[Any] | None) -> object:
    return None if array is None else array.ctypes.data_as(ctypes.c_void_p)


def _as_indices(values: ArrayLike) -> NDArray[Any] | None:
    """None unless each value is one that a PetscInt holds."""
    try:
        given = np.asarray(values)
        with np.errstate(invalid="ignore"):
            indices = np.ascontiguousarray(given, _petsc().IntType)
    except (TypeError, ValueError, OverflowError):
        return None
    return indices if np.array_equal(given, indices) else None


def _on_any_rank(pc: PETSc.PC, condition: bool) -> bool:
    votes = _petsc().Vec().createMPI((1, None), comm=pc.getComm())
    votes.array[0] = condition
    result = bool(votes.sum() != 0)
    votes.destroy()
    return result


def set_grid(
    pc: PETSc.PC, sizes: Sequence[int], periodic: Sequence[bool] | None = None, points: ArrayLike | None = None
) -> None:
    """Names the grid of the matrix, as PCGMGSetGrid() does. Empty sizes have gmg find it again.

    Without `periodic`, the matrix's entries tell. `points` has a row of indices for each local row of the matrix;
    without it, the rows run through the grid with the first axis fastest. It has no effect on another type of PC.
    """
    handle = _handle(pc, "PC")
    axes = _as_indices(sizes)
    if axes is None or axes.ndim != 1:
        raise ValueError(f"The sizes are {sizes!r}: give one integer for each axis")
    flags = None
    if periodic is not None:
        if len(periodic) != len(axes):
            raise ValueError(f"There are {len(periodic)} periodic flags for {len(axes)} axes: give one for each")
        flags = _flags(len(axes))
        flags[:] = [bool(flag) for flag in periodic]
    indices = None if points is None else _as_indices(points)
    fits = points is None or (indices is not None and (indices.size == 0 or indices.shape[1:] == axes.shape))
    if pc and _on_any_rank(pc, not fits):
        raise ValueError(f"Some rank's points do not fit: give integers in the shape (local rows, {len(axes)})")
    rows = _petsc().DECIDE if indices is None else len(indices)
    call("PCGMGSetGrid", handle, _integer(len(axes)), _address(axes), _address(flags), _integer(rows), _address(indices))


def get_grid(pc: PETSc.PC) -> Grid | None:
    """The grid that the PC is set up on, however it was found. Before a set-up, the one that was named, or None."""
    handle = _handle(pc, "PC")
    dim, sizes, periodic, fields = _integers(1), _integers(3), _flags(3), _integers(1)
    call("PCGMGGetGrid", handle, *map(_address, (dim, sizes, periodic, fields)))
    if dim[0] == 0:
        return None
    axes = slice(dim[0])
    return Grid(tuple(map(int, sizes[axes])), tuple(map(bool, periodic[axes])), int(fields[0]) if fields > 0 else None)


def get_method(pc: PETSc.PC) -> Method:
    """The method that the last set-up chose."""
    handle = _handle(pc, "PC")
    count, dim = _integers(1), _integers(1)
    call("PCGMGGetLevelCount", handle, _address(count))
    call("PCGMGGetGrid", handle, _address(dim), None, None, None)

    def choice(index: int, setting: str) -> str:
        value = ctypes.create_string_buffer(256)
        call("PCGMGGetChoice", handle, _integer(index), setting.encode(), value, ctypes.c_size_t(len(value)))
        return value.value.decode()

    def sizes(index: int) -> tuple[int, ...]:
        if choice(0, "method") == "aggregation":
            return (int(choice(index, "unknowns")),)
        grid, size = ctypes.c_void_p(), _integers(3)
        call("PCGMGGetLevelGrid", handle, _integer(index), ctypes.byref(grid))
        call("PCGMGGridGetCorners", grid, _address(size), None, None)
        return tuple(map(int, size[: dim[0] or 3]))

    def level(index: int) -> Level:
        words = ("smoother", "coarsen", "interpolation", "restriction", "coarse_operator")
        pre, post = int(choice(index, "pre")), int(choice(index, "post"))
        return Level(sizes(index), pre=pre, post=post, **{word: choice(index, word) for word in words})

    coarsest = int(count[0]) - 1
    cycle, precision, name, reason = (choice(0, word) for word in ("cycle", "precision", "method", "reason"))
    return Method(cycle, precision, tuple(map(level, range(coarsest))), sizes(coarsest), name, reason)


def convergence_factor(pc: PETSc.PC, mode: PETSc.Vec | None = None) -> float:
    """The factor by which a cycle reduces the error in the long run. `mode` receives the slowest error.

    It sets the PC up, and needs a library that was built with SLEPc.
    """
    handle = _handle(pc, "PC")
    factor = np.zeros(1, _petsc().RealType)
    vector = None if mode is None else _handle(mode, "Vec")
    call("PCGMGComputeConvergenceFactor", handle, _address(factor), vector, None)
    return float(factor[0])


register()
