"""Prints the sources under a folder in groups, one a line, that can each be compiled as one translation unit.

Much of a build goes into the templates that every file instantiates anew, and a group does so once. Files may not meet
if the private names of one mean something else in the other. As the sources are formatted, a declaration at namespace
scope is a line that is not indented. Highway's kernels include themselves, and are left out. A line starts with its
group's kind: `glue` decides and delegates, and `work` loops over points.
"""

import re
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

FILES_IN_A_GROUP = 48
GLUE = ("method/", "petsc/ksp/", "petsc/pc/", "petsc/snes/", "setup/", "spectrum/", "support/option")
TYPE = r"(?:struct|class|enum class|enum) (\w+)"
FUNCTION_OR_VARIABLE = r"(?!namespace|template)(?:\[\[\w+\]\] )?\w[^(={;\n]*?(?<!\w::)\b(\w+) ?[(={;[]"
DECLARATION = re.compile(rf"^(?:{TYPE}|using [\w:]*\b(\w+)|{FUNCTION_OR_VARIABLE})", re.MULTILINE)
PLAIN_ENUM = re.compile(r"^enum (?!class)[^{]*\{([^}]*)", re.MULTILINE)
UNNAMED_NAMESPACE = r"^namespace \{$.*?^\}  // namespace$"
PRIVATE_PART = re.compile(rf"{UNNAMED_NAMESPACE}|^(?:using(?! gmg::\w+;)|static|struct|class) [^\n]*", re.M | re.S)


@dataclass
class Group:
    kind: str
    files: list[Path] = field(default_factory=list)
    private: set[str] = field(default_factory=set)
    visible: set[str] = field(default_factory=set)


def declared(code: str) -> set[str]:
    enumerators = re.findall(r"\bk[A-Z]\w*", " ".join(PLAIN_ENUM.findall(code)))
    return {"".join(names) for names in DECLARATION.findall(code)}.union(enumerators)


@cache
def visible_names(root: Path, path: Path) -> frozenset[str]:
    code = path.read_text(encoding="utf-8")
    headers = re.findall(r'^#include "(.*)"', code, re.MULTILINE)
    return frozenset(declared(code)).union(*(visible_names(root, root / header) for header in headers))


def kind_of(root: Path, path: Path) -> str:
    among_glue = path.relative_to(root).as_posix().startswith(GLUE)
    loop = r"\bfor_lines\(" if among_glue else r"\b(for|while) \(|\bfor_\w+[(<]"
    return "work" if re.search(loop, path.read_text(encoding="utf-8")) else "glue"


def main() -> None:
    root = Path(sys.argv[1])
    groups: list[Group] = []
    for path in sorted(root.rglob("*.cpp"), key=lambda path: (kind_of(root, path) == "glue", path)):
        code = path.read_text(encoding="utf-8")
        if "foreach_target.h" in code:
            continue
        private, visible = declared("\n".join(PRIVATE_PART.findall(code))), visible_names(root, path)
        kind = kind_of(root, path)
        for group in groups:
            has_room = group.kind == kind and len(group.files) < FILES_IN_A_GROUP
            if has_room and not (private & group.visible or visible & group.private):
                break
        else:
            groups.append(group := Group(kind))
        group.files.append(path)
        group.private |= private
        group.visible |= visible
    print("\n".join(";".join([group.kind, *map(str, group.files)]) for group in groups))


if __name__ == "__main__":
    main()
