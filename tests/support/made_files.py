"""Input files made from formulas, in each format, at 10° N 45° E where the time is UTC+3.

`python tests/support/made_files.py` writes the two-day samples in tests/scenarios/samples.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

SAMPLES = Path(__file__).parents[1] / "scenarios/samples"
SITE = {"latitude": 10, "longitude": 45, "utc_offset_h": 3}
HOUR = pd.Timedelta(hours=1)


def hours_of(stamps):
    return (stamps.hour + stamps.minute / 60 + stamps.second / 3600).to_numpy()


def weather(days=365, start="2021-01-01", step_minutes=60):
    """Half a sine of sunshine from 06:30 to 17:30, stamped at the start of each local interval."""
    stamps = pd.date_range(start, periods=days * 1440 // step_minutes, freq=f"{step_minutes}min")
    hour, day = hours_of(stamps) + step_minutes / 120, stamps.day_of_year.to_numpy()
    ghi = np.maximum(0, np.sin(np.pi * (hour - 6.5) / 11)) * (hour > 6.5) * (800 + 10 * (day % 7))
    columns = {
        "ghi": ghi.round(),
        "dni": (0.8 * ghi).round(),
        "dhi": (0.3 * ghi).round(),
        "temperature_c": (26 + day % 3 + 4 * np.sin(np.pi * (hour - 9) / 12)).round(1),
        "wind_m_s": 1.5 + day % 4,
    }
    return pd.DataFrame(columns, index=stamps.rename("time"))


def load(days=365, start="2021-01-01", step_minutes=60):
    """A load in which the whole watts tell the time of day, and the decimals the month."""
    stamps = pd.date_range(start, periods=days * 1440 // step_minutes, freq=f"{step_minutes}min")
    hour = stamps.hour.to_numpy()
    watts = 900 + 40 * (hour * 7 % 24) + 5 * (stamps.day.to_numpy() % 5) + stamps.month / 16
    return pd.Series(np.asarray(watts), index=stamps.rename("time"), name="load_w")


def log(hours=48):
    """A 20 Ah battery that takes 2 A from 08:00 to 16:00, and gives 1 A otherwise."""
    stamps = pd.date_range("2021-03-13", periods=2 * hours + 1, freq="30min", name="time")
    current = np.where((stamps.hour >= 8) & (stamps.hour < 16), 2.0, -1.0)
    soc = 0.5 + np.append(0, np.cumsum(current[:-1])) / 2 / 20
    columns = {"soc": soc.round(4), "current_a": current}
    columns["voltage_v"] = (11.8 + soc + 0.1 * current).round(3)
    columns["temperature_c"] = (28 + 3 * np.sin(np.pi * hours_of(stamps) / 12)).round(1)
    return pd.DataFrame(columns, index=stamps)


def _text(head, rows, foot=()):
    return "\n".join([*head, *rows, *foot]) + "\n"


def epw(table, place="Made up,-,-,formula,000000", zone=3):
    head = [f"LOCATION,{place},10.0,45.0,{zone},100", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"]
    head += ["HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
    head += ["DATA PERIODS,1,1,Data,Friday,1/1,12/31"]
    rows = (
        f"{t.year},{t.month},{t.day},{t.hour + 1},60,?9,{c},20,70,100000,0,0,400,{g:g},{n:g},{d:g},"
        f"0,0,0,0,90,{w},5,5,10,1000,9,999999999,30,0.1,0,88,0.2,0,0"
        for t, g, n, d, c, w in table.itertuples()
    )
    return _text(head, rows)


def tmy2(table):
    rows = (
        f" {t:%y%m%d}{t.hour + 1:02}00000000{g:04.0f}?0{n:04.0f}?0{d:04.0f}?0{'0000?0' * 4}05A705A7"
        f"{10 * c:04.0f}A70200A7070A71000A7090A7{10 * w:03.0f}A70100A777777A70999999999030F8100F8"
        "000A788E7"
        for t, g, n, d, c, w in table.itertuples()
    )
    return _text([" 00000 MADE UP                XX   3 N 10  0 E  45  0   100"], rows)


def tmy3(table):
    head = ['000000,"MADE UP",XX,3.0,10.000,45.000,100']
    head += [
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,GHI uncert (%),DNI (W/m^2),"
        "DHI (W/m^2),Dry-bulb (C),Dew-point (C),Wspd (m/s)"
    ]
    rows = (
        f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{g:g},1,8,{n:g},{d:g},{c},20.0,{w}"
        for t, g, n, d, c, w in table.itertuples()
    )
    return _text(head, rows)


_PVGIS_SITE = ["Latitude (decimal degrees): 10.000", "Longitude (decimal degrees): 45.000"]
_PVGIS_FOOT = ["", "T2m: air temperature", "WS10m: wind speed", "", "Made up, from a formula"]


def pvgis_tmy(table):
    head = [*_PVGIS_SITE, "Elevation (m): 100.0", "Irradiance Time Offset (h): 0.5", "month,year"]
    head += [*(f"{month},2021" for month in range(1, 13)), "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m"]
    rows = (
        f"{t - 3 * HOUR:%Y%m%d:%H%M},{c},{g},{n},{d},{w}" for t, g, n, d, c, w in table.itertuples()
    )
    return _text(head, rows, _PVGIS_FOOT)


def pvgis_json(table):
    rows = [
        {"time(UTC)": f"{t - 3 * HOUR:%Y%m%d:%H%M}", "T2m": c, "G(h)": g, "WS10m": w}
        for t, g, _, _, c, w in table.itertuples()
    ]
    place = {"latitude": 10.0, "longitude": 45.0, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": rows}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})


def pvgis_hourly(table, rated_kwp=None):
    head = [*_PVGIS_SITE, "Elevation (m): 100", "Radiation database: none", "", "Slope: 0 deg."]
    head += [f"Nominal power of the PV system (c-Si) (kWp):\t{rated_kwp}"] if rated_kwp else []
    head += [f"time,{'P,' if rated_kwp else ''}Gb(i),Gd(i),Gr(i),T2m,WS10m,Int"]
    rows = (
        f"{t - 2.5 * HOUR:%Y%m%d:%H%M},{f'{g * rated_kwp},' if rated_kwp else ''}{g - d},{d},0.0,"
        f"{c},{w},0.0"
        for t, g, _, d, c, w in table.itertuples()
    )
    return _text(head, rows, _PVGIS_FOOT)


def nsrdb(table):
    head = ["Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone"]
    head += ["NSRDB,0,10.0,45.0,0,100,3"]
    head += ["Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,DHI,Temperature,Wind Speed"]
    rows = (
        f"{t.year},{t.month},{t.day},{t.hour},30,{1.1 * g:.0f},{g:g},{n:g},{d:g},{c},{w}"
        for t, g, n, d, c, w in table.shift(-3, freq="h").itertuples()
    )
    return _text(head, rows)


def sam(table):
    head = ["Source,City,Latitude,Longitude,Time Zone,Elevation", "formula,Made up,10,45,3,100"]
    head += ["Year,Month,Day,Hour,GHI,DNI,DHI,Tdry,Wspd"]
    rows = (
        f"{t.year},{t.month},{t.day},{t.hour},{g:g},{n:g},{d:g},{c},{w}"
        for t, g, n, d, c, w in table.itertuples()
    )
    return _text(head, rows)


def _nasa_head(clock, unit):
    return [
        "-BEGIN HEADER-",
        "NASA/POWER layout, with made-up values",
        f"Dates (month/day/year): 01/01/2021 through 12/31/2021 in {clock}",
        "Location: Latitude  10.0   Longitude 45.0",
        f"ALLSKY_SFC_SW_DWN     Irradiance ({unit})",
        "T2M                   Temperature (C)",
        "-END HEADER-",
    ]


def nasa_power(table, clock="LST"):
    rows = (
        f"{t.year},{t.month},{t.day},{t.hour},{g},{c}"
        for t, g, _, _, c, _ in table.shift(-3 * (clock == "UTC"), freq="h").itertuples()
    )
    return _text([*_nasa_head(clock, "Wh/m^2"), "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M"], rows)


def nasa_power_daily(table):
    rows = (
        f"{t.year},{t.day_of_year},{0.024 * g:.3f},{c:.2f}"
        for t, g, _, _, c, _ in table.resample("D").mean().itertuples()
    )
    return _text([*_nasa_head("LST", "kW-hr/m^2/day"), "YEAR,DOY,ALLSKY_SFC_SW_DWN,T2M"], rows)


def ninja(table):
    facts = {"params": {"lat": "10.0", "lon": "45.0", "capacity": "2", "system_loss": "0.1"}}
    head = ["# Renewables.ninja layout, with made-up values"]
    head += ["# Units: time in UTC, local_time in Africa/Mogadishu, electricity in kW"]
    head += [f"# {json.dumps(facts)}", "time,local_time,electricity,temperature"]
    rows = (
        f"{t - 3 * HOUR:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M},{g / 500},{c}"
        for t, g, _, _, c, _ in table.itertuples()
    )
    return _text(head, rows)


def ramp(series):
    return _text([",0"], (f"{minute},{watts:.0f}" for minute, watts in enumerate(series)))


WEATHER_WRITERS = {
    "weather.epw": epw,
    "tmy2.tm2": tmy2,
    "tmy3.csv": tmy3,
    "pvgis_tmy.csv": pvgis_tmy,
    "pvgis_tmy.json": pvgis_json,
    "pvgis_hourly.csv": pvgis_hourly,
    "nsrdb.csv": nsrdb,
    "sam.csv": sam,
    "nasa_power.csv": nasa_power,
    "ninja.csv": ninja,
    "weather.csv": pd.DataFrame.to_csv,
}


def samples():
    texts = {name: write(weather(2, "2021-01-13")) for name, write in WEATHER_WRITERS.items()}
    texts["load.csv"] = load(2, "2021-01-13").to_csv()
    texts["ramp.csv"] = ramp(load(1, step_minutes=1))
    texts["log.csv"] = log().to_csv()
    return texts


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    for name, text in samples().items():
        (SAMPLES / name).write_text(text, encoding="utf-8")
