"""Monte Carlo statistics, each with its standard error. The last axis of an array is `sample`.

The errors are those of independent samples. Sobol points mostly do better, so they err on the
safe side.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

PERCENTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
STATISTICS = ("mean", *PERCENTILES)


def split_percentile(name: str) -> tuple[str, float | None]:
    """`llp_p90` as `llp` and 0.9. Any other name stays whole."""
    stem, _, last = name.rpartition("_")
    return (stem, PERCENTILES[last]) if last in PERCENTILES else (name, None)


def percentile(values: NDArray[np.floating], share: float | list[float]) -> NDArray[np.float64]:
    """Interpolated linearly. NumPy alone gives NaN beside a life that is infinite."""
    with np.errstate(invalid="ignore"):
        between = np.quantile(values, share, axis=-1)
    if not np.isinf(values).any():
        return between
    above = np.quantile(values, share, axis=-1, method="higher")
    return np.where(np.isnan(between), above, between)


def statistics(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """The `STATISTICS` of `values`, along the last axis."""
    percentiles = percentile(values, list(PERCENTILES.values()))
    return np.stack([values.mean(axis=-1), *percentiles], axis=-1)


def standard_errors(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """The standard errors of the `STATISTICS`. NaN for a single sample."""
    count = values.shape[-1]
    if count < 2:
        return np.full((*values.shape[:-1], len(STATISTICS)), np.nan)
    with np.errstate(invalid="ignore"):
        ordered = np.sort(values, axis=-1)
        percentiles = [_maritz_jarrett(ordered, share) for share in PERCENTILES.values()]
        return np.stack([values.std(axis=-1, ddof=1) / np.sqrt(count), *percentiles], axis=-1)


def _maritz_jarrett(ordered: NDArray[np.floating], share: float) -> NDArray[np.float64]:
    """Maritz and Jarrett, 1978: the exact bootstrap error of the nearest order statistic.

    SciPy's version takes one series at a time, and gives NaN for P10 of under 15 samples.
    """
    from scipy.special import betainc

    count = ordered.shape[-1]
    rank = round(share * (count - 1)) + 1
    weights = np.diff(betainc(rank, count - rank + 1, np.linspace(0, 1, count + 1)))
    deviations = ordered - (ordered @ weights)[..., None]
    return np.sqrt(deviations**2 @ weights)


def chance_error(chance: Any, samples: int) -> Any:
    """The standard deviation of a chance under Jeffreys's prior, which is not 0 at 0 or 1."""
    centre = (chance * samples + 0.5) / (samples + 1)
    return (centre * (1 - centre) / (samples + 2)) ** 0.5
