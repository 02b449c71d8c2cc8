"""Reading YAML as people type it, without the surprises of YAML 1.1."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from megn_lib.errors import InputError
from megn_lib.readers.files import read_text, reading
from megn_lib.readers.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES

_TAG = "tag:yaml.org,2002:"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}$")
_FLOAT = re.compile(
    rf"[-+]?(?:(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:e[-+]?[0-9]+)?|\.inf)$|\.nan$",
    re.IGNORECASE,
)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """Read a mapping. `1e3` is a float and `010` is ten; keys, `1:30` and dates are strings."""
    with reading(path) as file:
        text = _without_tabs(read_text(file, MAX_YAML_BYTES))
        try:
            document = yaml.load(text, _Loader)
        except yaml.MarkedYAMLError as error:
            raise InputError(_explain(error)) from error
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise InputError(f"line {line}: a control character is not allowed") from error
        if document is None:
            raise InputError("the file is empty: it has no `key: value` lines")
        if not isinstance(document, dict):
            found = "a list" if isinstance(document, list) else repr(document)[:60]
            raise InputError(f"expected lines of `key: value`, but the top level is {found}")
        return document


def _without_tabs(text: str) -> str:
    """Turn tabs into spaces, as PyYAML takes none, except where their width would matter."""
    if indented := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, indented.start()) + 1
        raise InputError(f"line {line} is indented with a tab; YAML allows only spaces")
    return text.replace("\t", " ")


def _explain(error: yaml.MarkedYAMLError) -> str:
    message = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
    message += str(error.problem)
    if error.context and error.context_mark:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    if "double-quoted" in (error.context or "") and "escape" in str(error.problem):
        message += ". Put a Windows path in single quotes"
    return message


def _error_at(where: yaml.Node | yaml.Event, problem: str) -> InputError:
    assert where.start_mark is not None
    return InputError(f"line {where.start_mark.line + 1}: {problem}")


class _Loader(yaml.SafeLoader):
    """Checks each node as it is composed, before any alias is expanded."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._n_values = 0
        self._sizes: dict[yaml.Node, int] = {}
        self._heights: dict[yaml.Node, int] = {}

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node:
        event, n_before = self.peek_event(), self._n_values
        self._require_within_limits(event, height=1)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        assert node is not None
        if not isinstance(event, yaml.AliasEvent):
            self._n_values += 1
            self._sizes[node] = self._n_values - n_before
            below = [self._heights[child] for child in _children(node)]
            self._heights[node] = 1 + max(below, default=0)
            _check(node)
        elif node in self._sizes:
            self._n_values += self._sizes[node]
        else:
            raise _error_at(event, f"the alias *{event.anchor} refers to itself")
        self._require_within_limits(event, self._heights[node])
        return node

    def _require_within_limits(self, event: yaml.Event, height: int) -> None:
        if self._depth + height > MAX_YAML_DEPTH:
            raise _error_at(event, f"nested too deeply; the limit is {MAX_YAML_DEPTH} levels")
        if self._n_values > MAX_YAML_VALUES:
            raise _error_at(
                event, f"too many values; with aliases expanded, the limit is {MAX_YAML_VALUES:,}"
            )

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError) as error:  # such as `!!int abc`
            kind = node.tag.removeprefix(_TAG)
            raise _error_at(node, f"{str(node.value)[:40]!r} is not a valid {kind}") from error

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """Keep keys as typed: `on` and `1` are names here."""
        if not isinstance(node, yaml.MappingNode):
            return super().construct_mapping(node, deep)
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, deep) for key, value in node.value}


_Loader.yaml_implicit_resolvers = {
    first: [(tag, form) for tag, form in resolvers if tag.endswith(("bool", "null", "merge"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT, list("-+.0123456789"))
_Loader.add_constructor(_TAG + "int", lambda _, node: int(str(node.value)))


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _check(node: yaml.Node) -> None:
    if isinstance(node, yaml.MappingNode):
        _require_distinct_keys(node)
    elif isinstance(node, yaml.SequenceNode):
        _require_no_thousands(node)
    elif "\N{REPLACEMENT CHARACTER}" in node.value:
        raise _error_at(node, f"{node.value[:40]!r} is in an unknown encoding; save it as UTF-8")


def _require_distinct_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _error_at(key, "a key must be a name, not a list or a mapping")
        if key.value in lines:
            raise _error_at(key, f"duplicate key {key.value!r}, first on line {lines[key.value]}")
        lines[key.value] = key.start_mark.line + 1


def _require_no_thousands(sequence: yaml.SequenceNode) -> None:
    """YAML would read [100, 1,000] as 100, 1 and 0."""
    for left, right in pairwise(sequence.value):
        is_adjacent = right.start_mark.index == left.end_mark.index + 1
        is_numeric = left.tag == right.tag == _TAG + "int"
        if is_adjacent and is_numeric and re.fullmatch(r"0\d\d", right.value):
            raise _error_at(left, f"write {left.value},{right.value} without a thousands separator")
