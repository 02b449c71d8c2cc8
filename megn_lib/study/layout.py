"""Where things are."""

from pathlib import Path

PACKAGE_ROOT = Path(__file__).resolve().parents[1]
_BUNDLE = PACKAGE_ROOT / "_bundle"
WORKFLOW_ROOT = _BUNDLE if _BUNDLE.is_dir() else PACKAGE_ROOT.parent
"""The folder of the Snakefile: inside an installed wheel, or else the checkout."""

RESULTS = "results"
STORE = f"{RESULTS}/_store"
"""What studies share. A file's name there ends in a digest of all that went into it."""


def source_path(name: str) -> Path:
    """A source file, from the name that it has in a checkout."""
    return (PACKAGE_ROOT.parent if name.startswith("megn_lib/") else WORKFLOW_ROOT) / name
