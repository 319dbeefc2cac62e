"""A load from a file or a pandas object."""

import hashlib
import io
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import InputError
from .._series import Floats, LoadSeries
from .options import InputTable
from .text import read_text


def clean_table(source: Path | pd.Series | pd.DataFrame, name: str) -> pd.DataFrame:
    if isinstance(source, Path):
        return pd.read_csv(io.StringIO(read_text(source)), index_col="time", parse_dates=True)
    return source.to_frame(name) if isinstance(source, pd.Series) else source


def whole_years(values: pd.Series) -> tuple[int, Floats]:
    stamps = pd.DatetimeIndex(values.index)
    steps = np.unique(np.diff(stamps.to_numpy()) // np.timedelta64(1, "m"))
    if len(steps) != 1 or stamps[0] != pd.Timestamp(stamps[0].year, 1, 1) or values.isna().any():
        raise InputError("the rows must be evenly spaced from 1 January, with no gap.")
    kept = values.to_numpy(float)[stamps.strftime("%m%d") != "0229"]
    per_year = 525_600 // int(steps[0])
    return int(steps[0]), np.resize(kept, max(1, len(kept) // per_year) * per_year)


def digest(table: pd.DataFrame) -> str:
    return hashlib.sha256(table.to_csv().encode()).hexdigest()


def read_load(
    source: Path | pd.Series | pd.DataFrame, options: InputTable | None = None
) -> LoadSeries:
    table = clean_table(source, "load_w")
    step, load_w = whole_years(table["load_w"])
    return LoadSeries(step_minutes=step, format="table", digest=digest(table), load_w=load_w)
