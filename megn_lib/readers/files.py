"""What comes before parsing: finding a file, telling its format, and naming it in errors."""

import codecs
import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.limits import MAX_BINARY_BYTES, MAX_TEXT_BYTES, require_size


class Format(Enum):
    NPY = auto()
    NPZ = auto()
    XLSX = auto()
    MAT_V4 = auto()
    MAT_V5 = auto()
    HDF5 = auto()
    PARQUET = auto()
    OCTAVE = auto()
    TEXT = auto()


_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = (
    (0, b"\x93NUMPY", Format.NPY),
    (0, (b"PK\x03\x04", b"PK\x05\x06"), Format.NPZ),
    (0, (_HDF5_MAGIC, b"MATLAB 7.3 MAT-file"), Format.HDF5),
    (512, _HDF5_MAGIC, Format.HDF5),
    (0, b"MATLAB 5.0 MAT-file", Format.MAT_V5),
    (124, (b"\x00\x01IM", b"\x01\x00MI"), Format.MAT_V5),
    (0, b"PAR1", Format.PARQUET),
)
_REFUSED = (
    ((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a pickle, which could run code"),
    ((b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), "a compressed archive"),
    ((b"\xd0\xcf\x11\xe0",), "an old or encrypted Office document"),
)
_FORMATS = "the formats read are .npy, .npz, .mat, HDF5, Parquet, .xlsx and text"
_HEAD_BYTES = 4096


@contextmanager
def reading(path: str | Path) -> Iterator[Path]:
    """Yield the path of an existing file, and put its name in front of any error."""
    try:
        file = Path(path)
        if file.is_dir():
            raise InputError("this is a directory, not a file")
        if not file.exists():
            raise InputError("no such file")
        if not file.is_file():
            raise InputError("this is a pipe or a device; save the data to a file first")
        yield file
    except InputError as error:
        raise InputError(f"{path}: {error.problem}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: does not fit in the memory that is free") from error


@contextmanager
def reporting_damage(kind: str, advice: str = "") -> Iterator[None]:
    """Report a parser's failure as damage: on corrupt bytes they raise nearly any type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"this {kind} file is corrupt or truncated ({cause}){advice}") from error


def detect_format(path: Path) -> Format:
    """Tell the format by the file's first bytes, whatever its extension, and check its size."""
    with path.open("rb") as stream:
        file_format = _format_of(stream.read(_HEAD_BYTES))
    is_text = file_format in (Format.TEXT, Format.OCTAVE)
    require_size(path.stat().st_size, MAX_TEXT_BYTES if is_text else MAX_BINARY_BYTES)
    if file_format is not Format.NPZ:
        return file_format
    sizes = zip_sizes(path)
    is_workbook = "xl/workbook.xml" in sizes
    if sizes and not is_workbook and not any(name.endswith(".npy") for name in sizes):
        raise InputError(f"this is a zip archive or another kind of spreadsheet; {_FORMATS}")
    limit = MAX_TEXT_BYTES if is_workbook else MAX_BINARY_BYTES
    require_size(sum(sizes.values()), limit, "the decompressed file")
    return Format.XLSX if is_workbook else Format.NPZ


def zip_sizes(path: Path) -> dict[str, int]:
    """The bytes of each member, once decompressed."""
    with reporting_damage(".npz or .xlsx"), zipfile.ZipFile(path) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}


def _format_of(head: bytes) -> Format:
    for offset, magic, file_format in _SIGNATURES:
        if head.startswith(magic, offset):
            return file_format
    for magics, description in _REFUSED:
        if head.startswith(magics):
            raise InputError(f"this is {description}; {_FORMATS}")
    # Version 4 has no signature: it starts with a type code, a shape, a flag and a name's length.
    for order in "<>":
        code, _, _, is_complex, name_length = struct.unpack_from(f"{order}5I", head.ljust(20))
        if code < 1053 and is_complex < 2 and 1 < name_length < 256:
            return Format.MAT_V4
    text = head.decode(_encoding(head), errors="replace")
    return Format.OCTAVE if re.search(r"# name: .*\n# type: ", text) else Format.TEXT


def read_text(path: Path, max_bytes: int) -> str:
    """Decode a text file, with plain line ends, spaces and minus signs.

    A legacy code page cannot be identified, so what is not UTF-8 becomes U+FFFD. That is
    harmless in a title or a comment, and can never pass for part of a number.
    """
    require_size(path.stat().st_size, max_bytes)
    data = path.read_bytes()
    text = data.decode(_encoding(data[:_HEAD_BYTES]), errors="replace")
    if "\0" in text:
        raise InputError("this is not text: it is corrupt, or in a binary format that is not read")
    for fancy, plain in (
        ("\r\n", "\n"),
        ("\r", "\n"),
        ("\N{ZERO WIDTH NO-BREAK SPACE}", ""),
        ("\N{ZERO WIDTH SPACE}", ""),
        ("\N{NO-BREAK SPACE}", " "),
        ("\N{NARROW NO-BREAK SPACE}", " "),
        ("\N{THIN SPACE}", " "),
        ("\N{MINUS SIGN}", "-"),
    ):
        text = text.replace(fancy, plain)
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS tools


def _encoding(head: bytes) -> str:
    # UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Unmarked UTF-16 shows in the zero byte that goes with every ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
