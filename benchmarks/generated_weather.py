"""How far generated weather is from a real year: in its days, and in the LLP that it gives.

The climate is the built-in one at the file's site. Elsewhere its figures are taken from the file.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pvlib
import tomli_w
import xarray as xr
from _measure import print_markdown

import sunspan
from sunspan.scenarios._climates import MONTH_OF_DAY, Climate, builtin_climates, monthly_means
from sunspan.scenarios._generated_weather import GeneratedWeather
from sunspan.scenarios._profiles import Draw, Panel
from sunspan.scenarios._readers.weather import read_weather
from sunspan.scenarios._recorded import RecordedWeather
from sunspan.scenarios._series import Floats

MIAMI = Path(pvlib.__file__).parent / "data" / "12839.tm2"
BATTERIES_WH = [600, 900, 1150, 1500, 2000, 3000, 4500]
CASE = {"load": "thesis_medium", "pv_wp": 300, "ageing": "none", "years": 5}


def daily_kwh_m2(ghi: Floats | None) -> Floats:
    if ghi is None:
        raise SystemExit("The file has no GHI, so there is nothing to compare.")
    return ghi.reshape(365, -1).sum(axis=1) / 60_000


def swings(days: Floats) -> Floats:
    return days - monthly_means(days)[MONTH_OF_DAY]


def persistence(days: Floats) -> float:
    return np.corrcoef(swings(days)[1:], swings(days)[:-1])[0, 1]


def dullest(length: int, days: Floats) -> float:
    return np.convolve(days, np.ones(length) / length, "valid").min()


TRAITS: dict[str, Callable[[Floats], float]] = {
    "mean, kWh/m² a day": lambda days: days.mean(),
    "spread within months, kWh/m²": lambda days: swings(days).std(),
    "skewness within months": lambda days: (swings(days) ** 3).mean() / swings(days).std() ** 3,
    "persistence": persistence,
    "share of days under half the mean": lambda days: (days < days.mean() / 2).mean(),
    "dullest day, kWh/m²": partial(dullest, 1),
    **{f"dullest {n} days, kWh/m² a day": partial(dullest, n) for n in (2, 3, 5, 7, 14)},
}


def climate_of(real: RecordedWeather) -> Climate:
    days, site = daily_kwh_m2(real.ghi_minutes(0)), real.series.site
    assert site is not None
    for climate in builtin_climates().values():
        if abs(climate.latitude - site.latitude) + abs(climate.longitude - site.longitude) < 0.1:
            return climate
    air_c = real.year(0, Draw(0), Panel()).temperature_c.reshape(365, -1)
    return Climate.model_validate(
        vars(site)
        | {
            "ghi_kwh_m2_day": monthly_means(days),
            "ghi_daily_std": [float(days[m == MONTH_OF_DAY].std(ddof=1)) for m in range(12)],
            "persistence": max(float(persistence(days)), 0),
            "temperature_c": monthly_means(air_c.mean(axis=1)),
            "temperature_daily_range_k": monthly_means(np.ptp(air_c, axis=1)),
        }
    )


def compare_days(real: RecordedWeather, climate: Climate, years: int) -> None:
    weather = GeneratedWeather(climate)
    recorded = daily_kwh_m2(real.ghi_minutes(0))
    typical = daily_kwh_m2(weather.ghi_minutes(0, Draw(0)))
    new = [daily_kwh_m2(weather.ghi_minutes(0, Draw(0, sample))) for sample in range(years)]
    rows = []
    for name, trait in TRAITS.items():
        low, median, high = np.percentile([trait(days) for days in new], [10, 50, 90])
        figures = (f"{figure:.2f}" for figure in (trait(recorded), trait(typical), median))
        rows.append([name, *figures, f"{low:.2f} to {high:.2f}"])
    print_markdown(["", "real year", "typical year", f"median of {years}", "P10 to P90"], rows)
    error = abs(monthly_means(np.mean(new, axis=0)) / monthly_means(recorded) - 1).max()
    print(f"Over {years} new years, the worst month's mean is {error:.1%} from the file's.\n")


def llp_cube(path: Path, climate: Climate, samples: int | None) -> xr.DataArray:
    study = {
        "case": CASE,
        "sweep": {"weather": ["real", "generated"], "battery_wh": BATTERIES_WH},
        "inputs": {"real": {"path": str(path.resolve())}},
        "climates": {"generated": climate.model_dump(exclude_none=True)},
    }
    if samples:
        study["monte_carlo"] = {"samples": samples, "vary": ["weather"]}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "study.toml"
        file.write_text(tomli_w.dumps(study), encoding="utf-8")
        return sunspan.run(sunspan.Study.from_file(file))["llp"].load()


def compare_llp(path: Path, climate: Climate, samples: int) -> None:
    typical, new = llp_cube(path, climate, None), llp_cube(path, climate, samples).mean("sample")
    years = samples * CASE["years"]
    columns = {
        "real year": typical.sel(weather="real"),
        f"{years} years drawn from it": new.sel(weather="real"),
        "typical generated year": typical.sel(weather="generated"),
        f"{years} generated years": new.sel(weather="generated"),
    }
    print_markdown(
        ["LLP in %, by `battery_wh`", *columns],
        (
            [wh, *(f"{100 * llp.sel(battery_wh=wh).item():.2f}" for llp in columns.values())]
            for wh in BATTERIES_WH
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=MIAMI, help="default: pvlib's Miami")
    parser.add_argument("--quick", action="store_true", help="50 new years, in place of 500")
    arguments = parser.parse_args()
    years = 50 if arguments.quick else 500
    real = RecordedWeather(read_weather(arguments.path))
    climate = climate_of(real)
    compare_days(real, climate, years)
    compare_llp(arguments.path, climate, years // CASE["years"])


if __name__ == "__main__":
    main()
