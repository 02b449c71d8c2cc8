"""A user's own function, named as "file.py:function". Loading it runs that file."""

import inspect
import sys
import traceback
from ast import literal_eval
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from megn_lib.errors import InputError

Named = tuple[str, Any]
"""A user's own parameter, and its value: a number, a text or a tuple."""

PACKAGE_FOLDER = str(Path(__file__).parent)


def split_function(text: str) -> tuple[str, str]:
    """The file, and the function's name in it."""
    path, _, name = text.rpartition(":")
    if not (path and name.isidentifier()):
        raise InputError(f"got {text!r}; allowed is the form my_file.py:my_function", "function")
    return path, name


def named_values(texts: Iterable[str]) -> tuple[Named, ...]:
    """From NAME=VALUE. A value is a number, a truth value or a list if it reads as one."""
    values = {}
    for text in texts:
        name, is_paired, value = map(str.strip, text.partition("="))
        if not (is_paired and name.isidentifier()) or name in values:
            raise InputError(f"got {text!r}; allowed is NAME=VALUE, once a name", "parameters")
        try:
            values[name] = literal_eval(value.title() if value in ("true", "false") else value)
        except (ValueError, TypeError, SyntaxError):
            values[name] = value
    return tuple(values.items())


def load_function(function: str | Callable[..., Any]) -> Callable[..., Any]:
    """A callable as it is. A file may import the modules beside it, and runs again once edited."""
    if callable(function):
        return function
    file, name = split_function(str(function))
    try:
        source = (path := Path(file).expanduser().absolute()).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}", "function") from None
    with running(f"importing {path.name}"), redirect_stdout(sys.stderr):
        module = _module(path, source)
    if not callable(found := getattr(module, name, None)):
        own = [
            n for n, f in vars(module).items() if getattr(f, "__module__", "") == module.__name__
        ]
        others = f", only {', '.join(own)}" if own else ""
        raise InputError(f"{path.name} has no function {name!r}{others}", "function")
    return found


def require_signature(
    function: Callable[..., Any], positional: tuple[str, ...], parameters: Mapping[str, Any]
) -> None:
    """Refuse, without a call, a function that does not take these arguments."""
    try:
        inspect.signature(function).bind_partial(*positional, **parameters)  # names a typo
        inspect.signature(function).bind(*positional, **parameters)
    except TypeError as error:
        call = call_text(function, parameters, *positional)
        raise InputError(f"cannot call {call}: {error}", "function") from None
    except ValueError:  # compiled code need not tell its signature
        pass


def call_text(function: Callable[..., Any], parameters: Mapping[str, Any], *first: str) -> str:
    """Such as "make(width=6)"."""
    arguments = [*first, *(f"{name}={value!r:.60}" for name, value in parameters.items())]
    return f"{getattr(function, '__name__', type(function).__name__)}({', '.join(arguments)})"


@contextmanager
def running(what: str) -> Iterator[None]:
    """Turn a failure of the user's code into an `InputError` with the user's own traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        report = traceback.TracebackException.from_exception(error)
        report.stack[:] = [f for f in report.stack if not f.filename.startswith(PACKAGE_FOLDER)]
        raise InputError(f"{what} failed:\n{''.join(report.format()).rstrip()}") from error


@lru_cache(maxsize=32)
def _module(path: Path, source: bytes) -> ModuleType:
    """Its folder comes last on the search path, so that it cannot hide an installed module."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(f"megn_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), vars(module))
    return module
