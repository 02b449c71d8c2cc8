"""The code that a job can run: all that its script reaches, name by name."""

import ast
import re
from collections import defaultdict

from megn_lib.study.digests import digest_of, digest_of_bytes
from megn_lib.study.layout import source_path
from megn_lib.study.plan import Code, Entry
from megn_lib.study.planning.definitions import ON_IMPORT, Definition, Module, Use, parse_module

READERS = ("megn_lib/readers/", "megn_lib/loading.py")
"""Out of reach of a job that is handed no file of the user's."""
HARNESS = tuple(
    f"megn_lib/study/{name}.py" for name in ("task", "plan", "spec", "parquet", "files", "layout")
)
"""Starts a job and files its table. Stored results outlive its edits, within one format version."""
DECODERS = ("pydantic", "megn_lib.study.spec.from_plain", "typing.get_type_hints")
"""They make instances of the classes that fields are annotated with."""


def code_of(entry: Entry) -> Code:
    """Comments, docstrings, layout and the definitions out of reach leave its digest as it is."""
    reach = Reach(entry)
    files = {name: digest_of_bytes(source) for name, source in reach.sources.items()}
    return Code(entry, digest_of(reach.texts), files)


class Reach:
    """A definition is reached by its name; a method by its class and any attribute of its name."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.texts: dict[str, list[str]] = {}
        """By `file:name`, the source of a definition, or the origin of an imported name."""
        self.sources: dict[str, bytes] = {}
        self._barred = READERS * (not entry.reads_files) + HARNESS * (not entry.is_published)
        self._modules: dict[str, Module] = {}
        self._attributes: set[str] = set()
        self._waiting: list[tuple[str, str, Definition]] = []
        self._uncalled: dict[str, list[tuple[str, str, list[Definition]]]] = defaultdict(list)
        self._annotated: list[tuple[str, list[str]]] = []
        self._decodes = False
        for file in entry.files:
            self._add_file(file)
        for name in entry.classes:
            self._resolve(name.split("."))
        while self._waiting:
            self._follow(*self._waiting.pop())
            while self._decodes and self._annotated:
                self._add_name(*self._annotated.pop())

    def _add_file(self, file: str) -> None:
        if file.endswith(".py"):
            for name in list(self._module(file).definitions):
                self._add_name(file, [name])
        else:  # a template, which may call any method that it names
            self.sources[file] = source_path(file).read_bytes()
            self.texts[file] = [self.sources[file].decode()]
            self._attributes.update(re.findall(r"\w+", self.texts[file][0]))

    def _module(self, file: str) -> Module:
        if file not in self._modules:
            self.sources[file] = source_path(file).read_bytes()
            self._modules[file] = parse_module(self.sources[file], self.entry.is_published)
            self._add_name(file, [ON_IMPORT])
        return self._modules[file]

    def _resolve(self, dotted: list[str], use: Use = "value") -> None:
        """Reach what a full name such as `megn_lib.link.span.Span.length_km` stands for."""
        self._decodes |= ".".join(dotted).startswith(DECODERS)
        for length in range(len(dotted) if dotted[0] == "megn_lib" else 0, 0, -1):
            file = "/".join(dotted[:length]) + (".py" if length > 1 else "/__init__.py")
            if source_path(file).is_file():
                if not file.startswith(self._barred):
                    rest = dotted[length:]
                    self._add_name(file, rest, use) if rest else self._add_file(file)
                return

    def _add_name(self, file: str, dotted: list[str], use: Use = "value") -> None:
        module, (name, *rest) = self._module(file), dotted
        key = f"{file}:{'.'.join(dotted)} as a {use}"
        if name in module.definitions:
            first, *_ = definitions = module.definitions[name]
            if use == "test" and first.is_union and key not in self.texts:
                self.texts[key] = [definition.text for definition in definitions]
                for member, _ in first.references:
                    self._add_name(file, list(member), use)
            elif use == "value" or not (first.is_union or isinstance(first.node, ast.ClassDef)):
                self._add(file, name, definitions)
        elif name in module.imports and key not in self.texts:
            self.texts[key] = [module.imports[name]]
            self._resolve([*module.imports[name].split("."), *rest], use)

    def _add(self, file: str, name: str, definitions: list[Definition]) -> None:
        if f"{file}:{name}" not in self.texts:
            self.texts[f"{file}:{name}"] = [definition.text for definition in definitions]
            self._waiting += [(file, name, definition) for definition in definitions]

    def _follow(self, file: str, name: str, definition: Definition) -> None:
        # Of the classes that a spec's field allows, only those of its actual values are run.
        in_spec = f"{file.removesuffix('.py').replace('/', '.')}.{name}" in self.entry.classes
        for (first, *rest), use in definition.references:
            if origin := definition.imports.get(first):
                self._resolve([*origin.split("."), *rest])
            if use != "annotation":
                self._add_name(file, [first, *rest], use)
            elif not in_spec:
                self._annotated.append((file, [first, *rest]))

        for method, versions in definition.methods.items():
            self._uncalled[method].append((file, f"{name}.{method}", versions))
        self._attributes |= definition.attributes
        named = self._uncalled.keys() if "*" in self._attributes else self._attributes
        for method in self._uncalled.keys() & named:
            for called in self._uncalled.pop(method):
                self._add(*called)
