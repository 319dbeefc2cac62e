"""What a study rests on: its files, its sources, and what its user should be told."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..kernels._ageing import ageing_models
from ..scenarios._errors import Problems
from ._catalogue import Catalogue
from ._library import Library, Source

Usage = Mapping[str, Sequence[Any]]
"""The values that each parameter takes."""


def _batteries(usage: Usage, library: Library) -> list[str]:
    named = dict.fromkeys([*usage["main"], *usage["secondary"]])
    return [name for name in named if name in library.batteries]


def _profiles(usage: Usage, library: Library) -> Iterator[tuple[str, Source]]:
    for kind, found in (("weather", library.weathers), ("load", library.loads)):
        yield from ((name, found[name]) for name in usage[kind])


def _priced_by_book(usage: Usage, library: Library) -> list[str]:
    """The batteries that `<battery>_price_per_kwh` does not price in every case."""
    return [
        name
        for name in _batteries(usage, library)
        if any(price != price for price in usage.get(f"{name}_price_per_kwh", [float("nan")]))
    ]


def check_priced(usage: Usage, library: Library) -> None:
    problems = Problems()
    for book in (name for name in usage["prices"] if name in library.books):
        for battery in _priced_by_book(usage, library):
            if battery not in library.books[book].curves:
                problems.add(
                    f'the battery "{battery}" has no price in the book "{book}". '
                    f"Add it there, or give [batteries.{battery}] a price_per_kwh."
                )
    problems.raise_any()


def input_tables(catalogue: Catalogue) -> dict[str, dict[str, Any]]:
    """An `[inputs]` table for each file that was read, so that its name works from any folder."""
    tables = {}
    for found in catalogue.sources.values():
        for name, source in found.items():
            if source.digest is not None:
                given = catalogue.inputs.get(name)
                tables[name] = given.model_dump(mode="json", exclude_unset=True) if given else {}
                tables[name] |= {"path": source.path} if source.path else {}
    return tables


def input_hashes(usage: Usage, library: Library) -> dict[str, str]:
    return {name: source.digest for name, source in _profiles(usage, library) if source.digest}


def notes(usage: Usage, library: Library) -> list[str]:
    found = [
        f"{name}: {note}"
        for name, source in _profiles(usage, library)
        for note in source.profile.notes
    ]
    for name in usage["prices"]:
        book, batteries = library.books[name], _priced_by_book(usage, library)
        if indicative := [battery for battery in batteries if battery in book.placeholders]:
            found.append(
                f"The prices of {', '.join(indicative)} are placeholders. "
                "Give your own in a [prices] table."
            )
        found += [
            f'The book "{name}" prices {battery}, so that battery\'s price_per_kwh is not used. '
            f"To use it, set {battery}_price_per_kwh in [case]."
            for battery in batteries
            if battery in book.overruled
        ]
    return list(dict.fromkeys(found))


def sources(usage: Usage, library: Library) -> list[str]:
    found = ["Energy balance, power management and cost: Papakosta, MSc thesis, TU Delft"]
    found += [text for _, source in _profiles(usage, library) for text in source.profile.sources]
    models = list(usage["ageing"])
    for name in _batteries(usage, library):
        battery = library.batteries[name]
        models += [battery.ageing, *usage.get(f"{name}_ageing", [])]
        found += [f"{name}, {key}: {text}" for key, text in battery.sources.items()]
    found += [ageing_models()[name].source for name in models if name in ageing_models()]
    found += [library.books[name].source for name in usage["prices"]]
    return list(dict.fromkeys(found))
