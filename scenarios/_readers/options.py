"""The `[inputs.NAME]` table: what a file does not say about itself."""

import zoneinfo
from typing import Literal

from pydantic import Field, field_validator

from .._tables import Table, shown


class InputTable(Table):
    """A key that is set outranks what the file says."""

    path: str | None = Field(None, description="The file, relative to the study file.")
    column: str | None = Field(
        None, description="The column with the sunshine, the load, or the SOC or current."
    )
    unit: str | None = Field(
        None, description='The unit of that column, such as "W", "kW", "Wh", "W/m2", "mA" or "%".'
    )
    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north.")
    longitude: float | None = Field(None, ge=-180, le=180, description="Degrees east.")
    utc_offset_h: float | None = Field(
        None, ge=-12, le=14, description="Hours by which the site's standard time is ahead of UTC."
    )
    stamps: Literal["local", "utc"] | None = Field(
        None, description="The clock of the time stamps, where they do not carry an offset."
    )
    time_zone: str | None = Field(
        None,
        description='The site\'s zone, such as "Europe/Berlin". Local stamps then follow its '
        "daylight saving.",
    )
    interval: Literal["start", "end", "instant"] | None = Field(
        None, description="Whether a stamp marks the start or end of its interval, or an instant."
    )
    day_first: bool | None = Field(None, description="Whether 01/02/2024 is 1 February.")
    step_minutes: float | None = Field(
        None, gt=0, le=1440, description="The time between rows, for a table with no stamps."
    )
    temperature_c: float | None = Field(
        None, ge=-60, le=70, description="A constant temperature, in place of a column."
    )
    repeat: bool | None = Field(
        None, description="Whether to repeat a series shorter than a year. Loads do by default."
    )
    max_gap_hours: float = Field(3.0, ge=0, description="The longest gap that is filled.")
    discharge_positive: bool | None = Field(
        None, description="Whether a log's current is positive when the battery discharges."
    )
    encoding: str | None = Field(None, description='The code page of the text, such as "cp1251".')

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"0000".decode(name or "utf-8", errors="ignore")
        except (LookupError, ValueError):
            raise ValueError(f'unknown encoding {shown(name)}. Try "utf-8" or "cp1252".') from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError(f'unknown zone {shown(name)}. Write it like "Africa/Nairobi".')
        return name
