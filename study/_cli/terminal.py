"""Printing: results to standard output, all else to standard error. A user's text stays text."""

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_UNBOUNDED_WIDTH = 10_000


def plain(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot drive the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def say(text: str = "") -> None:
    """Print a result."""
    print(plain(text))


def tell(text: str) -> None:
    """Print progress, a note or an error."""
    print(plain(text), file=sys.stderr)


def tell_notes(notes: Iterable[str]) -> None:
    for note in notes:
        tell(f"Note: {note}")


def cell(value: Any) -> str:
    """A value for a table: four significant digits, and a dash for what is absent."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return plain(str(value))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "", wrap: bool = False
) -> None:
    """Print rows with numbers to the right. Only with `wrap` is it fitted to the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(header):
        numeric = any(isinstance(row[index], int | float) for row in rows) and not wrap
        table.add_column(Text(plain(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    if title:
        say(title)
    Console(width=None if wrap and sys.stdout.isatty() else _UNBOUNDED_WIDTH).print(table)


def print_json(result: Mapping[str, Any]) -> None:
    """Print one JSON object, with null for NaN and for infinity."""
    print(json.dumps(_jsonable(result), indent=2, allow_nan=False))


def _jsonable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
