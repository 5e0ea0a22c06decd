"""Draws what PETSc programs write. Each file becomes a panel (solution) or a series (convergence, spectrum).

  solution      a .vts file, from -view_solution vtk:u.vts; a 3D field is cut across y
  convergence   the output of -ksp_monitor, -ksp_monitor_true_residual or -snes_monitor
  spectrum      one eigenvalue a line, as from -ksp_view_eigenvalues or -eps_view_values
"""

import argparse
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

Array = NDArray[np.float64]
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def read_vts(path: Path) -> dict[str, Array]:
    """The arrays of a file from PETSc's VTK viewer, indexed [z, y, x, component]. "Position" is the coordinates."""
    header, marker, appended = path.read_bytes().partition(b'<AppendedData encoding="raw">')
    if not marker:
        raise ValueError(f"{path} is not a .vts file from PETSc")
    root = ElementTree.fromstring(header + b"</VTKFile>")
    data = appended[appended.index(b"_") + 1 :]
    order = "<" if root.attrib["byte_order"] == "LittleEndian" else ">"
    length_bytes = 8 if root.get("header_type") == "UInt64" else 4

    def box(extent: str) -> tuple[slice, ...]:
        bounds = [int(word) for word in extent.split()]
        return tuple(slice(bounds[2 * axis], bounds[2 * axis + 1] + 1) for axis in (2, 1, 0))

    whole = [span.stop for span in box(root[0].attrib["WholeExtent"])]
    arrays: dict[str, Array] = {}
    for piece in root.iter("Piece"):
        for entry in piece.iter("DataArray"):
            empty = np.zeros((*whole, int(entry.attrib["NumberOfComponents"])))
            part = arrays.setdefault(entry.attrib["Name"], empty)[box(piece.attrib["Extent"])]
            kind = order + {"Float32": "f4", "Float64": "f8"}[entry.attrib["type"]]
            start = int(entry.attrib["offset"]) + length_bytes
            part[...] = np.frombuffer(data, kind, part.size, start).reshape(part.shape)
    return arrays


def read_residuals(path: Path) -> list[float]:
    """The norms of the last solve in the file; of the nonlinear solve, if there is one."""
    for solver in ("SNES Function", "KSP .*?resid(?:ual)?"):
        lines = re.findall(rf"^ *(\d+) {solver} norm +({NUMBER})", path.read_text(), re.MULTILINE | re.IGNORECASE)
        if lines:
            return [float(norm) for _, norm in lines[-1 - int(lines[-1][0]) :]]
    raise ValueError(f"{path} has no residual norms: run with -ksp_monitor or -snes_monitor")


def read_eigenvalues(path: Path) -> list[complex]:
    lines = re.findall(rf"^ *([-+]?{NUMBER}) *(?:([-+]) *({NUMBER})i)? *$", path.read_text(), re.MULTILINE)
    if not lines:
        raise ValueError(f"{path} has no eigenvalues: run with -ksp_view_eigenvalues or -eps_view_values")
    return [complex(float(real), float(sign + imaginary or 0)) for real, sign, imaginary in lines]


def draw_solutions(figure: Figure, paths: list[Path]) -> None:
    figure.set_size_inches(5 * len(paths), 4)
    for axes, path in zip(figure.subplots(1, len(paths), squeeze=False)[0], paths):
        arrays = read_vts(path)
        position = arrays.pop("Position")
        name, field = next(iter(arrays.items()))
        values = field[..., 0] if field.shape[-1] == 1 else np.linalg.norm(field, axis=-1)
        nz, ny, _ = values.shape
        axes.set(title=path.stem, xlabel="x")
        if ny == nz == 1:
            axes.plot(position[0, 0, :, 0], values[0, 0])
            axes.set(ylabel=name)
            continue
        across, cut, up = (0, 0, 1) if nz == 1 else (1, ny // 2, 2)
        plane = position.take(cut, across)
        contours = axes.contourf(plane[..., 0], plane[..., up], values.take(cut, across), levels=20)
        axes.set(ylabel="xyz"[up], aspect="equal")
        figure.colorbar(contours, ax=axes, label=name)


def draw_convergence(figure: Figure, paths: list[Path]) -> None:
    axes = figure.subplots()
    for path in paths:
        norms = np.array(read_residuals(path))
        axes.semilogy(norms / norms[0], marker=".", label=path.stem)
    axes.set(xlabel="iteration", ylabel="relative residual norm")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()


def draw_spectra(figure: Figure, paths: list[Path]) -> None:
    axes = figure.subplots()
    for index, path in enumerate(paths):
        values = np.array(read_eigenvalues(path))
        axes.plot(values.real, values.imag, "ox+s^"[index % 5], fillstyle="none", label=path.stem)
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.grid(alpha=0.3)
    axes.legend()


def main() -> None:
    painters = {"solution": draw_solutions, "convergence": draw_convergence, "spectrum": draw_spectra}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=painters)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("-o", "--output", type=Path, help="the picture to write (default: KIND.png)")
    arguments = parser.parse_args()
    figure = Figure(figsize=(6, 4), constrained_layout=True)
    try:
        painters[arguments.kind](figure, arguments.files)
        figure.savefig(arguments.output or f"{arguments.kind}.png", dpi=120)
    except (OSError, ValueError) as error:
        sys.exit(f"plot.py: {error}")


if __name__ == "__main__":
    main()
