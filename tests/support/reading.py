"""Reading a made-up file in one call."""

import numpy as np
import pandas as pd
import pytest

from sunspan import InputError
from sunspan.scenarios._readers.load import read_load
from sunspan.scenarios._readers.log import read_log
from sunspan.scenarios._readers.options import InputTable
from sunspan.scenarios._readers.weather import read_weather

READERS = {"weather": read_weather, "load": read_load, "log": read_log}


class Reader:
    """Reads text, bytes or a table as a file with a name that says nothing of its format."""

    def __init__(self, kind, folder, **keys):
        self.kind, self.path, self.keys = kind, folder / "input.dat", keys

    def __call__(self, content, **keys):
        if isinstance(content, pd.Series | pd.DataFrame):
            content = content.to_csv()
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return READERS[self.kind](self.path, InputTable(**self.keys | keys))

    def refusal(self, content, **keys):
        with pytest.raises(InputError) as refused:
            self(content, **keys)
        assert all(problem.startswith(str(self.path)) for problem in refused.value.problems)
        return str(refused.value)


def noted(series, words):
    return any(words in note for note in series.notes)


def same(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found, np.asarray(expected), rtol=tolerance, atol=1e-9)
