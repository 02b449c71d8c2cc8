"""Every public name is documented in the manner of scipy.signal. The examples run as doctests."""

import inspect
import re
from dataclasses import dataclass

import pytest

import megn_lib

FOR_THE_MODEL = {"of_neighbour"}
"""Constructors whose arguments no user can make."""


def public():
    """The names of `__all__`, and the classes' alternative constructors."""
    for name in megn_lib.__all__:
        yield name, (thing := getattr(megn_lib, name))
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if isinstance(value, classmethod) and member not in FOR_THE_MODEL:
                yield f"{name}.{member}", getattr(thing, member)


def faults(thing):
    text = inspect.cleandoc(thing.__doc__ or "")
    summary, *rest = re.split(r"^(\w+)\n-{3,}$", text, flags=re.MULTILINE)
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    if not summary.strip().split("\n\n")[0].endswith("."):
        yield "no summary"
    if ">>> " not in sections.get("Examples", ""):
        yield "no example"
    if not inspect.isclass(thing) and "Returns" not in sections:
        yield "nothing on what is returned"
    if thing is megn_lib.MegnWarning:
        return
    entries = sections.get("Parameters", "") + sections.get("Attributes", "")
    heads = re.findall(r"^\**(\w[\w, ]*?)(?: :.*)?\n {4}\S", entries, flags=re.MULTILINE)
    described = {name.strip() for head in heads for name in head.split(",")}
    for name in inspect.signature(thing).parameters.keys() - described:
        yield f"nothing on {name}"
    if "Parameters" in sections and thing is not megn_lib.InputError and "Raises" not in sections:
        yield "nothing on what is raised"


@pytest.mark.parametrize(("name", "thing"), list(public()), ids=[name for name, _ in public()])
def test_a_public_name_says_what_it_takes_returns_and_raises_with_an_example(name, thing):
    assert list(faults(thing)) == []


def test_every_public_method_and_property_has_a_docstring():
    bare = [
        f"{name}.{member}"
        for name, thing in public()
        if inspect.isclass(thing) and not issubclass(thing, Exception)
        for member in dir(thing)
        if not member.startswith("_")
        and (callable(value := getattr(thing, member)) or hasattr(value, "__get__"))
        and not inspect.getdoc(value)
    ]
    assert bare == []


def test_a_dataclasss_generated_docstring_does_not_pass():
    @dataclass
    class Undocumented:
        length_km: float

    assert Undocumented.__doc__
    assert set(faults(Undocumented)) == {"no summary", "no example", "nothing on length_km"}
