"""The code that a job can run: all that its script reaches, name by name."""

import re
from collections import defaultdict

from megn_lib.study.digests import digest_of, digest_of_bytes
from megn_lib.study.layout import source_path
from megn_lib.study.plan import Code, Entry
from megn_lib.study.planning.definitions import ON_IMPORT, Definition, Module, parse_module

READERS = ("megn_lib/readers/", "megn_lib/loading.py")
"""Out of reach of a job that is handed no file of the user's."""
HARNESS = tuple(
    f"megn_lib/study/{name}.py" for name in ("task", "plan", "spec", "parquet", "files", "layout")
)
"""Starts a job and files its table. Stored results outlive its edits, within one format version."""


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
        for file in entry.files:
            self._add_file(file)
        for name in entry.classes:
            self._resolve(name.split("."))
        while self._waiting:
            self._follow(*self._waiting.pop())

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

    def _resolve(self, dotted: list[str]) -> None:
        """Reach what a full name such as `megn_lib.link.span.Span.length_km` stands for."""
        for length in range(len(dotted) if dotted[0] == "megn_lib" else 0, 0, -1):
            file = "/".join(dotted[:length]) + (".py" if length > 1 else "/__init__.py")
            if source_path(file).is_file():
                if not file.startswith(self._barred):
                    rest = dotted[length:]
                    self._add_name(file, rest) if rest else self._add_file(file)
                return

    def _add_name(self, file: str, dotted: list[str]) -> None:
        module, (name, *rest) = self._module(file), dotted
        key = f"{file}:{'.'.join(dotted)}"
        if name in module.definitions:
            self._add(file, name, module.definitions[name])
        elif name in module.imports and key not in self.texts:
            self.texts[key] = [module.imports[name]]
            self._resolve([*module.imports[name].split("."), *rest])

    def _add(self, file: str, name: str, definitions: list[Definition]) -> None:
        if f"{file}:{name}" not in self.texts:
            self.texts[f"{file}:{name}"] = [definition.text for definition in definitions]
            self._waiting += [(file, name, definition) for definition in definitions]

    def _follow(self, file: str, name: str, definition: Definition) -> None:
        # Of the classes that a spec's field allows, only those of its actual values are run.
        in_spec = f"{file.removesuffix('.py').replace('/', '.')}.{name}" in self.entry.classes
        used = definition.references_outside_annotations if in_spec else definition.references
        for first, *rest in used:
            if origin := definition.imports.get(first):
                self._resolve([*origin.split("."), *rest])
            self._add_name(file, [first, *rest])

        for method, versions in definition.methods.items():
            self._uncalled[method].append((file, f"{name}.{method}", versions))
        self._attributes |= definition.attributes
        named = self._uncalled.keys() if "*" in self._attributes else self._attributes
        for method in self._uncalled.keys() & named:
            for called in self._uncalled.pop(method):
                self._add(*called)
