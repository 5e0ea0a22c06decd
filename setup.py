"""Builds the shared library into the Python package, by CMake, on the PETSc of the installed petsc4py."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


def configuration(package: str) -> dict[str, str]:
    """Empty if the package is absent. pip's isolated build hides it through the environment, which -E ignores."""
    attempts: list[list[str]] = [[], ["-E"]]
    for flags in attempts:
        script = f"import json, {package}; print(json.dumps({package}.get_config()))"
        answer = subprocess.run([sys.executable, *flags, "-c", script], capture_output=True, text=True)
        if answer.returncode == 0:
            return dict(json.loads(answer.stdout))
    return {}


def cmake_settings() -> list[str]:
    petsc = configuration("petsc4py")
    if not petsc:
        sys.exit(
            "petscgmg is built for your petsc4py, which this Python cannot import. Install it first; "
            "if PYTHONPATH leads to it, pass --no-build-isolation."
        )
    slepc = configuration("slepc4py")
    settings = {
        "PETSC_DIR": petsc["PETSC_DIR"],
        "PETSC_ARCH": os.environ.get("PETSC_ARCH") if os.pathsep in petsc["PETSC_ARCH"] else petsc["PETSC_ARCH"],
        "SLEPC_DIR": os.environ.get("SLEPC_DIR") or (slepc.get("SLEPC_DIR", "") if belongs(slepc, petsc) else ""),
        "PETSCGMG_TESTS": "OFF",
        "PETSCGMG_EXAMPLES": "OFF",
        # The library is copied as it is built, so it must find PETSc from there.
        "CMAKE_BUILD_WITH_INSTALL_RPATH": "ON",
    }
    return [f"-D{name}={value or ''}" for name, value in settings.items()] + shlex.split(os.getenv("CMAKE_ARGS", ""))


def belongs(slepc: dict[str, str], petsc: dict[str, str]) -> bool:
    return "PETSC_DIR" in slepc and Path(slepc["PETSC_DIR"]).resolve() == Path(petsc["PETSC_DIR"]).resolve()


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def get_ext_filename(self, name: str) -> str:
        """The package loads the library by this name on all systems."""
        return name.replace(".", os.sep) + ".so"

    def build_extension(self, extension: Extension) -> None:
        if shutil.which("cmake") is None:
            sys.exit("petscgmg is built by CMake, which is not on the path: install it, pkg-config and Highway.")
        jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(os.cpu_count() or 1)
        target = Path(self.get_ext_fullpath(extension.name))
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["cmake", "-S", ROOT, "-B", folder, *cmake_settings()], check=True)
            subprocess.run(["cmake", "--build", folder, "--target", "petscgmg_python", "-j", jobs], check=True)
            shutil.copy(Path(folder) / "python" / "petscgmg" / target.name, target)


setup(
    version=re.findall(r"project\(petscgmg VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("petscgmg.libpetscgmg", sources=[])],
    cmdclass={"build_ext": BuildWithCMake},
)
