"""A digest of the code that a job imports, module by whole module.

Comments, docstrings and layout do not count, and nor do installed third-party packages.
"""

import ast
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from megn_lib.study.digests import digest_of, digest_of_file
from megn_lib.study.layout import source_path

PACKAGE = "megn_lib"
INSTALLED = {"site-packages", "dist-packages"}


class Code(NamedTuple):
    entries: list[str]
    """Modules by their full names, and files by their paths in a checkout."""
    digest: str
    files: dict[str, str]
    """By path, a digest of the very bytes, from which a job sees at once that nothing changed."""


class _Parsed(NamedTuple):
    digest: str
    imports: list[str]
    """Full or relative names of modules, or of things in them."""
    for_types: list[str]
    """Those that only a type checker follows."""
    file_names: list[str]


def code_of(entries: Iterable[str]) -> Code:
    entries = sorted(set(entries))
    digests, files, waiting, seen = {}, {}, list(entries), set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        parent, _, last = name.rpartition(".")
        waiting += [parent] * bool(parent and "/" not in name)
        if (path := source_path(name) if "/" in name else _find(name)) is None:
            if parent == PACKAGE and not last.startswith("_"):  # a public name, loaded on first use
                waiting += _parse(source_path(f"{PACKAGE}/__init__.py").read_bytes()).for_types
            continue
        key = Path(name).name if Path(name).is_absolute() else name  # its folder may move
        files[str(path)] = digests[key] = digest_of_file(path)
        if path.suffix == ".py":
            parsed, package = _parse(path.read_bytes()), name if path.stem == "__init__" else parent
            digests[key] = parsed.digest
            for imported in parsed.imports:
                with suppress(ImportError):
                    waiting.append(resolve_name(imported, package))
            for data in _data_files(path, parsed.file_names, name.startswith(PACKAGE)):
                files[str(data)] = digests[f"{key} {data.name}"] = digest_of_file(data)
    return Code(entries, digest_of(digests), files)


def _find(module: str) -> Path | None:
    """Its file, without running anything. None for what is not a module, or is third-party."""
    top, *rest = module.split(".")
    roots = [source_path(f"{PACKAGE}/")] if top == PACKAGE else _own_roots(top)
    for stem in (root.joinpath(*rest) for root in roots):
        compiled = stem.parent.glob(f"{stem.name}.*so") if top != PACKAGE else ()
        for path in (stem / "__init__.py", stem.with_suffix(".py"), *compiled):
            if path.is_file():
                return path
    return None


def _own_roots(top: str) -> list[Path]:
    spec = None
    with suppress(ImportError, ValueError):
        spec = None if top in sys.stdlib_module_names else find_spec(top)
    if spec is None:
        return []
    places = spec.submodule_search_locations or [str(Path(spec.origin or "").with_name(top))]
    return [Path(place) for place in places if not INSTALLED & set(Path(place).parts)]


def _data_files(module: Path, names: list[str], is_ours: bool) -> Iterator[Path]:
    """The files that it names, and those beside it: all in the package, or else its namesakes."""
    named = (folder / name for name in names for folder in (module.parent, Path()))
    beside = module.parent.glob("[!.]*" if is_ours else f"{module.stem}.*")
    beside = (path for path in beside if path.suffix not in (".yaml", ".yml"))  # a study's config
    for path in (*named, *beside, *module.parent.glob("data/*")):
        with suppress(OSError, ValueError):
            if path.suffix not in (".py", ".pyc") and path.is_file():
                yield path


@cache
def _parse(source: bytes) -> _Parsed:
    tree, imports, for_types, texts = ast.parse(source), [], [], []
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
            for_types += [name for statement in node.body for name in _imported(statement)]
            node.body = []
        elif isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            texts.append(node.value)
        imports += _imported(node)
    names = [text for text in texts if "." in text[1:-1][-8:] and "\n" not in text]
    return _Parsed(digest_of(ast.dump(tree)), imports, for_types, names)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imported(node: ast.AST) -> list[str]:
    match node:
        case ast.Import():
            return [alias.name for alias in node.names]
        case ast.ImportFrom():
            start = "." * node.level + (f"{node.module}." if node.module else "")
            return [start + alias.name for alias in node.names]
        case ast.Call(args=[ast.Constant(str(name)), *_]) if "import" in ast.unparse(node.func):
            return [name]
    return []
