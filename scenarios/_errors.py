"""The error for bad input, and the words that help a user to mend it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. Each of `problems` names the place, what was found and the likely fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems:
    """Gathers the faults of one input, so that the user hears of them all at once."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix = prefix
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        if self._prefix + problem not in self.found:
            self.found.append(self._prefix + problem)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record an `InputError` from the block under `place`, and carry on after the block."""
        try:
            yield
        except InputError as error:
            lead = f"{place} " if place.endswith("]") else f"{place}: " if place else ""
            for problem in error.problems:
                self.add(lead + problem)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """' Did you mean "x"?' for the nearest of `known`, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.55)
    return f' Did you mean "{by_lower_case[near[0]]}"?' if near else ""


def unknown(what: str, word: str, known: Iterable[str], listing: str) -> str:
    """The message for a name that is not among those that `sunspan list LISTING` shows."""
    return f'unknown {what} "{word}".{did_you_mean(word, known)} See `sunspan list {listing}`.'
