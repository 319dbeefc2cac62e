"""Cost along one axis: the hybrid share, any other choice of design, or the prices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .. import _words as words
from .._slice import PriceLines, Slice, spaced
from .chart import (
    Chart,
    Looks,
    Trace,
    axis,
    hover,
    limit_line,
    log_if_wide,
    misses_limits,
    numbers,
    star,
)
from .style import escape

_MOST_PAIRS, _MOST_SINGLES, _MOST_POINTS, _MOST_LABELS = 16, 5, 40, 12
_PAIR = ["main", "secondary"]
_HOLLOW = " A hollow marker misses the limits."
_DASHES = ("solid", "dash", "dot", "dashdot")


def share_chart(of: Slice) -> Chart | None:
    """The thesis's figure. Each pair's line ends in the two single batteries."""
    if "main_share" not in of.axes or not set(_PAIR) <= set(of.designs):
        return None
    designs, looks = of.designs.drop_duplicates([*_PAIR, "main_share"]), Looks(of)
    alone, hybrids = (designs.loc[(designs["secondary"] == "none") == single] for single in (1, 0))
    pairs = hybrids.drop_duplicates(_PAIR)
    lines, drawn = [], []
    for pair in _in_cube_order(pairs.iloc[:_MOST_PAIRS], of).to_dict("records"):
        middle = _thinned(_of_pair(hybrids, pair).sort_values("main_share"), _MOST_POINTS)
        start, end = (alone.loc[alone["main"] == pair[bank]] for bank in _PAIR[::-1])
        points = pd.concat([start, middle, end])
        shares = [*[0] * len(start), *middle["main_share"], *[1] * len(end)]
        lines.append(_line(looks.line(pair), points, of, numbers(shares, "main_share"), of.measure))
        drawn.append(points)
    if not lines:
        return None
    shown = pd.concat(drawn)
    layout = {
        "height": 470 + 8 * len(lines),
        "xaxis": axis("main_share", of, title={"text": "Main bank's share of the capacity (%)"}),
        "yaxis": _measure_axis(of, shown),
    }
    caption = "A line has the colour of its main battery, and its markers that of its secondary."
    if len(pairs) > _MOST_PAIRS:
        caption += f" These are the best {_MOST_PAIRS} of {len(pairs):,} pairs."
    caption += _at_best(of, ["main_share"]) + _HOLLOW * misses_limits(shown)
    name = f"{words.title(of.measure)} against hybrid share"
    return Chart("share", name, caption, [*lines, *_ring(of, "main_share")], layout)


def choice_chart(of: Slice, choice: str) -> Chart | None:
    """Cost and LLP against a choice, for the best hybrids and for each battery alone."""
    pair = [name for name in _PAIR if name in of.designs]
    designs = of.designs.loc[of.designs[choice].notna()].drop_duplicates([*pair, choice])
    if designs[choice].nunique() < 2:
        return None
    looks, lines, drawn = Looks(of), [], []
    numeric = pd.api.types.is_any_real_numeric_dtype(designs[choice])
    order = list(pd.unique(of.cases.parameters[choice].values.ravel()))
    kept = list(designs[choice].unique()[:_MOST_LABELS])
    for family in _families(designs, pair):
        points = _of_pair(designs, family)
        if numeric:
            points = _thinned(points.sort_values(choice), _MOST_POINTS)
        else:
            points = points.loc[points[choice].isin(kept)]
            points = points.iloc[np.argsort([order.index(label) for label in points[choice]])]
        x, look = _along(points[choice], choice), looks.line(family)
        look["legendgroup"] = look["name"]
        lines.append(_line(look, points, of, x, of.measure))
        lines.append(_line(look, points, of, x, "llp") | {"yaxis": "y2", "showlegend": False})
        drawn.append(points)
    shown = pd.concat(drawn)
    layout = {
        "height": 520,
        "xaxis": axis(choice, of, anchor="y2", type="linear" if numeric else "category"),
        "yaxis": _measure_axis(of, shown) | {"domain": [0.42, 1]},
        "yaxis2": axis("llp", of, domain=[0, 0.36], rangemode="tozero"),
        "showlegend": True,
    }
    layout["yaxis2"] |= log_if_wide(100 * shown["llp"])
    caption = "LLP is the share of time in which some demand is not met." + _at_best(of, [choice])
    if of.llp_limit is not None:
        layout["shapes"] = [limit_line(100 * of.llp_limit, "y2", "x")]
        caption += " The dotted line is the limit."
    caption += _HOLLOW * misses_limits(shown)
    name = f"{words.title(of.measure)} and LLP against {words.in_sentence(choice)}"
    return Chart(choice, name, caption, [*lines, *_ring(of, choice)], layout)


def price_chart(of: Slice, prices: PriceLines) -> Chart:
    looks, lines, seen = Looks(of), [], []
    numeric = prices.labels.dtype.kind in "iuf"
    order = np.argsort(prices.labels) if numeric else np.arange(len(prices.labels))
    for design, values in zip(prices.designs.to_dict("records"), prices.values, strict=True):
        look = looks.line(design)
        look["line"]["dash"] = _DASHES[seen.count(look["line"]["color"]) % len(_DASHES)]
        seen.append(look["line"]["color"])
        name = words.design_name(design, of.axes)
        look["name"] = escape(name) if len(name) < 44 else escape(name).replace(", ", ",<br>", 1)
        x = _along(prices.labels[order], prices.axis)
        lines.append(look | {"x": x, "y": numbers(values[order], of.measure)})
    layout = {
        "height": 380 + 22 * len(lines),
        "xaxis": axis(prices.axis, of, type="linear" if numeric else "category"),
        "yaxis": axis(of.measure, of, rangemode="tozero"),
        "showlegend": True,
    }
    caption = (
        "The designs that are best anywhere along this axis, and the best single batteries. "
        "Where the lowest lines cross, the answer changes."
    )
    name = f"Sensitivity to {words.in_sentence(prices.axis)}"
    return Chart(prices.axis, name, caption, lines, layout)


def _measure_axis(of: Slice, shown: pd.DataFrame) -> dict[str, Any]:
    return axis(of.measure, of, **log_if_wide(shown[of.measure] * words.scale(of.measure)))


def _families(designs: pd.DataFrame, pair: list[str]) -> list[dict[Any, Any]]:
    """The best few single batteries, and enough of the best hybrids to have something to see."""
    families = designs.drop_duplicates(pair).loc[:, pair].to_dict("records") if pair else [{}]
    singles = [family for family in families if not words.is_hybrid(family)][:_MOST_SINGLES]
    hybrids = [family for family in families if words.is_hybrid(family)]
    return [*hybrids[: 2 if singles else 4], *singles]


def _of_pair(designs: pd.DataFrame, pair: dict[Any, Any]) -> pd.DataFrame:
    for name in (name for name in _PAIR if name in pair):
        designs = designs.loc[designs[name] == pair[name]]
    return designs


def _in_cube_order(pairs: pd.DataFrame, of: Slice) -> pd.DataFrame:
    order = [*of.batteries["main"], *of.batteries["secondary"]]
    return pairs.sort_values(_PAIR, key=lambda names: names.map(order.index))


def _thinned(points: pd.DataFrame, most: int) -> pd.DataFrame:
    """Evenly spread points, among them the line's best, whose rank is lowest."""
    best = [int(np.argmin(points["_rank"]))] if len(points) else []
    return points.iloc[np.union1d(spaced(len(points), most), best).astype(int)]


def _along(values: Iterable[Any], column: str) -> list[Any]:
    values = pd.Series(list(values))
    if pd.api.types.is_any_real_numeric_dtype(values):
        return numbers(values, column)
    return [escape(words.quantity(column, value)) for value in values]


def _line(look: Trace, points: pd.DataFrame, of: Slice, x: list[Any], column: str) -> Trace:
    marker = dict(look["marker"])
    if misses_limits(points):
        marker["color"] = [marker["color"] if met else "white" for met in points["feasible"]]
    return (
        look | hover(points, of) | {"x": x, "y": numbers(points[column], column), "marker": marker}
    )


def _ring(of: Slice, column: str) -> list[Trace]:
    best = of.feasible.iloc[:1].dropna(subset=[column])
    return [star(_along(best[column], column), numbers(best[of.measure], of.measure))] * len(best)


def _at_best(of: Slice, shown: list[str]) -> str:
    others = [words.in_sentence(name) for name in of.axes if name not in (*_PAIR, *shown)]
    return f" Each point is the best over {words.joined(others)}." if others else ""
