"""Weather from a file or a pandas object."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import iotools

from .._errors import InputError
from .._series import Site, WeatherSeries
from .load import clean_table, digest, whole_years
from .options import InputTable
from .text import read_text

_NAMES = {"temp_air": "temperature_c", "wind_speed": "wind_m_s"}
_QUANTITIES = ("ghi", "dni", "dhi", "temperature_c", "wind_m_s", "pv_w_per_wp")


def read_weather(
    source: Path | pd.Series | pd.DataFrame, options: InputTable | None = None
) -> WeatherSeries:
    options = options or InputTable()
    text = read_text(source) if isinstance(source, Path) else ""
    site = None
    if text.startswith("LOCATION,"):
        name, (table, meta) = "epw", iotools.read_epw(io.StringIO(text))
    elif "Date (MM/DD/YYYY)" in text[:999]:
        name, (table, meta) = "tmy3", iotools.read_tmy3(io.StringIO(text))
    elif text and "," not in text[:999]:
        name, (table, meta) = "tmy2", iotools.read_tmy2(str(source))
        table = table.rename(columns=str.lower)
        table = table.assign(temp_air=table["drybulb"] / 10, wind_speed=table["wspd"] / 10)
    else:
        name, table, meta = "table", clean_table(source, "pv_w_per_wp"), None
    if meta:
        site = Site(meta["latitude"], meta["longitude"], float(meta["TZ"]))
        table.index = pd.date_range("2001-01-01", periods=len(table), freq="h")
    elif options.latitude is not None and options.longitude is not None:
        offset = options.utc_offset_h
        offset = round(options.longitude / 15) if offset is None else offset
        site = Site(options.latitude, options.longitude, offset)
    table = table.rename(columns=_NAMES)
    if site is None and "pv_w_per_wp" not in table:
        raise InputError("the site is not known. Set latitude and longitude.")
    read = {key: whole_years(table[key]) for key in _QUANTITIES if key in table}
    step, first = next(iter(read.values()))
    values = {"temperature_c": np.full(len(first), 25.0)} | {k: v for k, (_, v) in read.items()}
    return WeatherSeries(step_minutes=step, format=name, digest=digest(table), site=site, **values)
