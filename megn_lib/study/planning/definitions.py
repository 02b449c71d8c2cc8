"""A source file as its separate definitions, each reduced to what can change a result."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

Use = Literal["value", "test", "annotation"]
"""A class that is only tested for, or only annotated with, has no instance to run its methods."""
ON_IMPORT = ""
"""The name of what counts whenever its file does: loose statements, and what may register."""
PLAIN_BASES = {"ABC", "Generic", "JobSpec", "NamedTuple", "Protocol"}
PLAIN_DECORATORS = {
    *("cache", "cached_property", "classmethod", "contextmanager", "dataclass", "documented"),
    *("lru_cache", "overload", "property", "staticmethod"),
}
"""With any other base or decorator, a function may be called by code that never names it."""
WORDING = {"parameter": ("default", "label", "help"), "option": ("default", "help")}
"""The calls that declare a field, with their first arguments."""


@dataclass
class Definition:
    """A function, a method, an assignment, or a class without its plain methods."""

    node: ast.stmt
    methods: dict[str, list["Definition"]] = field(default_factory=dict)

    @cached_property
    def text(self) -> str:
        return ast.unparse(self.node)

    @cached_property
    def nodes(self) -> list[ast.AST]:
        return list(ast.walk(self.node))

    @cached_property
    def imports(self) -> dict[str, str]:
        return dict(pair for node in self.nodes for pair in _imported(node))

    @cached_property
    def references(self) -> set[tuple[tuple[str, ...], Use]]:
        """Each dotted name in it, such as `("np", "fft", "fft")`, with what is done to it."""
        return set(_references(self.node, "value"))

    @property
    def is_union(self) -> bool:
        """Whether it only gives one name to several others, as `Signal = Source | Symbols`."""
        allowed = (ast.Assign, ast.BinOp, ast.BitOr, ast.Tuple, ast.Name, ast.expr_context)
        return all(isinstance(node, allowed) for node in self.nodes)

    @cached_property
    def attributes(self) -> set[str]:
        """The names by which it could reach a method; "*" if it makes one up as it runs."""
        found = set()
        for node in self.nodes:
            match node:
                case ast.Attribute(attr=name) | ast.Constant(value=str(name)) if name != "*":
                    found.add(name)
                case ast.Name(id=name) if isinstance(self.node, ast.ClassDef):
                    found.add(name)
                case ast.MatchClass(kwd_attrs=names):
                    found.update(names)
                case ast.Call(ast.Name("getattr"), [_, ast.JoinedStr() | ast.BinOp(), *_]):
                    found.add("*")
        return found


@dataclass
class Module:
    imports: dict[str, str] = field(default_factory=dict)
    """The full dotted name of what each imported name stands for."""
    definitions: dict[str, list[Definition]] = field(default_factory=lambda: defaultdict(list))


@lru_cache(maxsize=1024)
def parse_module(source: bytes, wording: bool) -> Module:
    """Without `wording`, the labels and help texts of parameters are left out as well."""
    module, plain_bases = Module(), set(PLAIN_BASES)
    for statement in _Reduce(wording).visit(ast.parse(source)).body:
        match statement:
            case ast.Import() | ast.ImportFrom() | ast.If(test=ast.Name("TYPE_CHECKING")):
                module.imports.update(p for node in ast.walk(statement) for p in _imported(node))
                continue
            case ast.ClassDef(name, bases) if set(map(_head, bases)) <= plain_bases:
                plain_bases.add(name)
                definition = _split_class(statement)
            case _:
                definition = Definition(statement)
        for name in _bound_by(statement):
            module.definitions[name].append(definition)
    return module


class _Reduce(ast.NodeTransformer):
    """Drops docstrings, and the annotations that nothing reads while the code runs."""

    def __init__(self, wording: bool) -> None:
        self.wording = wording

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if _is_plain(node):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not self.wording and (names := WORDING.get(getattr(node.func, "id", ""))):
            del node.args[1 : len(names)]
            node.keywords = [k for k in node.keywords if k.arg not in (*names[1:], "flag")]
        return self.generic_visit(node)


def _head(node: ast.expr) -> str:
    """The name that stands before any brackets."""
    return re.split(r"[(\[]", ast.unparse(node))[0]


def _is_plain(node: ast.FunctionDef | ast.ClassDef) -> bool:
    return set(map(_head, node.decorator_list)) <= PLAIN_DECORATORS


def _split_class(node: ast.ClassDef) -> Definition:
    whole, members, node.body = Definition(node), node.body, []
    for member in members:
        match member:
            case ast.FunctionDef(name) if _is_plain(member) and not name.startswith("__"):
                whole.methods.setdefault(name, []).append(Definition(member))
            case _:
                node.body.append(member)
    return whole


def _bound_by(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return [name] if _is_plain(statement) else [name, ON_IMPORT]
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return [name]
    return [ON_IMPORT]


def _imported(node: ast.AST) -> Iterator[tuple[str, str]]:
    if isinstance(node, ast.ImportFrom):
        for alias in node.names:
            yield alias.asname or alias.name, f"{node.module}.{alias.name}"
    elif isinstance(node, ast.Import):
        for alias in node.names:
            top = alias.name.partition(".")[0]
            yield (alias.asname, alias.name) if alias.asname else (top, top)


def _references(node: ast.AST, use: Use) -> Iterator[tuple[tuple[str, ...], Use]]:
    steps: list[str] = []
    while isinstance(node, ast.Attribute):
        steps.insert(0, node.attr)
        node = node.value
    special: dict[ast.AST, Use] = {}
    match node:
        case ast.Name(name):
            yield (name, *steps), use
        case ast.AnnAssign(annotation=annotation):
            special[annotation] = "annotation"
        case ast.Call(ast.Name("isinstance"), [_, kind]) | ast.MatchClass(cls=kind):
            special[kind] = "test"
        case ast.Call() if use == "test":
            use = "value"
    for child in ast.iter_child_nodes(node):
        yield from _references(child, special.get(child, use))
