"""One case, with its outputs and its minutes."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ..results._outputs import BANKS, OUTPUTS, Status
from ..scenarios._errors import InputError
from ._evaluate import evaluate
from ._single import Single, single_case
from ._study import StudyLike
from ._trace import trace_of


class Outcome(Mapping[str, Any]):
    """The outputs of one case, by name or as attributes. A bank's are dicts keyed by the bank."""

    def __init__(self, single: Single) -> None:
        outcomes = evaluate(single.study.library, single.case)
        if outcomes.values["status"][0] == Status.INVALID:
            raise InputError(single.study.origin + outcomes.reasons[0])
        if outcomes.values["status"][0] == Status.FAILED:
            raise RuntimeError(f"The simulation failed: {outcomes.reasons[0]}")
        self._single = single
        self._outputs: dict[str, Any] = {}
        for name, output in OUTPUTS.items():
            if name in outcomes.values:
                value = outcomes.values[name][0].tolist()
                by_bank = "bank" in output.dims
                self._outputs[name] = dict(zip(BANKS, value, strict=True)) if by_bank else value
        self.notes: list[str] = [*single.study.notes, *sorted(outcomes.notes)]

    def trace(self, years: int = 1) -> pd.DataFrame:
        """Powers and states for each minute of the first `years`."""
        life = self._single.case.values["years"]
        if not isinstance(years, int) or not 1 <= years <= life:
            raise InputError(f"a trace of {years} years does not fit. Ask for 1 to {life}.")
        return trace_of(self._single, years)

    def __getitem__(self, name: str) -> Any:
        return self._outputs[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._outputs:
            raise AttributeError(f"there is no output {name!r}")
        return self._outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {value}" for name, value in self._outputs.items())


def simulate(study: StudyLike | None = None, /, **parameters: Any) -> Outcome:
    """Simulate one case: the `[case]` of `study` if there is one, with `parameters` set.

    `weather` and `load` may be pandas objects. Without a study, `batteries`, `inputs`, `climates`
    and `loads` take the tables of those names. The numbers equal a cube's for the same case.
    """
    return Outcome(single_case(study, parameters))
