"""Damaged files give a sound series or an `InputError`, and nothing else."""

import random
import re

import made_files as made
import numpy as np
import pytest
from reading import Reader

from sunspan import InputError

SCRAPS = [
    *(
        "",
        " ",
        ",",
        ";",
        "\t",
        '"',
        "\n",
        "\r",
        "\x00",
        "#",
        ".",
        "-",
        ":",
        "/",
        "%",
        "(",
        "é",
        "٣",
    ),
    *(
        "nan",
        "inf",
        "1e308",
        "-1e25",
        "1e-320",
        "-999",
        "9999",
        "0",
        "-1",
        "24",
        "60",
        "True",
        "9" * 30,
    ),
    *("24:00", "Z", "+25:00", " PM", "2020-02-29", "0001-01-01", "9999-12-31", "31/12/99", "Jan"),
    *("time", "date", "hour", "soc", "ghi", "kWh", "(UTC+99)", "sep=", "{", "end", "\ufeff"),
]
KEYS = [
    *({"unit": unit} for unit in ("Wh", "kW", "Wh/m2", "%", "mA", "", "?")),
    *({"column": column} for column in (0, 1, 2, "time", "")),
    *({"step_minutes": step} for step in (1e-9, 0.5, 7, 1440)),
    *({"max_gap_hours": hours} for hours in (0, 1e4, 1e300)),
    *({"interval": interval} for interval in ("end", "instant")),
    *({"duplicates": rule} for rule in ("sum", "mean")),
    *({"columns": {"time": column}} for column in ("", 2)),
    *({"units": {"time": "d"}}, {"columns": {"date": 1}}, {"decimal": ","}, {"day_first": True}),
    *({"stamps": "utc"}, {"time_zone": "Europe/Berlin"}, {"latitude": 90}, {"cumulative": True}),
    *({"encoding": "utf-16"}, {"missing": [0]}, {"negative": "flip"}, {"rated_wp": 1e-300}),
]
KINDS = {"load.csv": "load", "ramp.csv": "load", "log.csv": "log"}


def damage(text, draw):
    """One slip: in a token, in every token like it, in a column, or in the order of the lines."""
    lines, tokens = text.split("\n"), re.split(r"([^\w.])", text)
    first, last = sorted(draw.randrange(len(lines) + 1) for _ in range(2))
    at = draw.randrange(min(len(tokens), draw.choice([40, 200, len(tokens)])))
    scrap, column = draw.choice(SCRAPS), draw.randrange(6)
    cells = [line.split(",") for line in lines]
    filled = [",".join([*row[:column], scrap, *row[column + 1 :]]) for row in cells]
    return draw.choice(
        [
            "".join([*tokens[:at], scrap, *tokens[at + 1 :]]),
            "".join([*tokens[:at], scrap, *tokens[at:]]),
            "".join(scrap if token == tokens[at] else token for token in tokens),
            "".join(tokens[:at]),
            "\n".join(lines[:first] + lines[last:]),
            "\n".join(lines[:last] + lines[first:]),
            "\n".join(lines[:first] + filled[first:]),
            "\n".join(lines[:first] + draw.sample(lines[first:], len(lines) - first)),
        ]
    )


def check(name, seed, folder):
    draw, kind = random.Random(f"{name} {seed}"), KINDS.get(name, "weather")
    text = (made.SAMPLES / name).read_text(encoding="utf-8")
    for _ in range(draw.randrange(4)):
        text = damage(text, draw)
    keys = {"repeat": True, **(made.SITE if name == "weather.csv" else {})}
    for extra in draw.sample(KEYS, draw.randrange(3)):
        keys |= extra
    try:
        series = Reader(kind, folder)(text, **keys)
    except InputError as error:
        assert all(20 < len(problem) < 1500 for problem in error.problems)
        return
    arrays = [values for values in vars(series).values() if isinstance(values, np.ndarray)]
    assert all(np.isfinite(values).all() and len(values) == len(arrays[0]) for values in arrays)
    if kind == "log":
        assert (np.diff(series.seconds) > 0).all()
    else:
        assert len(arrays[0]) * series.step_minutes % 525_600 == 0
        assert 0 <= series.start_minute < series.step_minutes
        assert arrays[-1].min() >= 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(path.name for path in made.SAMPLES.iterdir()))
@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 500), marks=pytest.mark.slow)], ids=str
)
def test_a_damaged_file_is_read_soundly_or_refused_clearly(tmp_path, name, seeds):
    for seed in seeds:
        check(name, seed, tmp_path)
