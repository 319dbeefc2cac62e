"""What a worker must share with the driver, for their numbers to be the same."""

import hashlib
import sys
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("cluster", "kernels", "results", "scenarios", "study")


def _source_digest() -> str:
    """Tells apart two checkouts that carry one version number."""
    digest = hashlib.sha256()
    files = (file for package in _PACKAGES for file in (_ROOT / package).rglob("*.py"))
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


RELEASE: str = sys.modules["sunspan"].__version__
BUILD = f"{RELEASE} (source {_source_digest()})"


def refusal(worker: str, found: str | None, wanted: str) -> str:
    has = f"sunspan {found}" if found else "no sunspan"
    return (
        f"The worker {worker} has {has}, but this driver has {wanted}. "
        "Install the same version on both, and restart the worker."
    )
