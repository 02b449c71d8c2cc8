"""The source files that a job's result depends on."""

import ast
from functools import cache

from megn_lib.study.layout import source_path


def sources_of(*entries: str) -> list[str]:
    """`entries`, and every module of the library that they import, however indirectly."""
    found, waiting = set(), list(entries)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += _imported_by(name) if name.endswith(".py") else []
    return sorted(found)


@cache
def _imported_by(name: str) -> list[str]:
    modules = []
    for node in ast.walk(ast.parse(source_path(name).read_bytes())):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    files = (
        module.replace(".", "/") + ".py" for module in modules if module.startswith("megn_lib.")
    )
    return [file for file in files if source_path(file).is_file()]
