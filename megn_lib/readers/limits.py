"""How much the readers take on. Each limit is checked before the data is loaded."""

from megn_lib.errors import InputError

MAX_SYMBOLS = 100_000_000
# Both on disk and once decompressed. MAX_SYMBOLS pairs of complex doubles take 3.2 GB.
MAX_BINARY_BYTES = 4_000_000_000
# About 12 million rows at full precision. Parsing needs several times this much memory.
MAX_TEXT_BYTES = 1_000_000_000
MAX_LABELS = 1 << 20

MAX_YAML_BYTES = 1_000_000
MAX_YAML_VALUES = 100_000  # with every alias expanded
MAX_YAML_DEPTH = 50


def require_size(size: int, limit: int, subject: str = "the file") -> None:
    if size > limit:
        raise InputError(f"{subject} takes {size:,} bytes; the limit is {limit // 10**6:,} MB")


def require_length(length: int, subject: str) -> None:
    if length > MAX_SYMBOLS:
        raise InputError(f"{subject} has {length:,} entries; the limit is {MAX_SYMBOLS:,} symbols")
