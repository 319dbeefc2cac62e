import csv

import openpyxl
import pandas as pd
import pytest
import xarray as xr
import zarr
from made_cubes import THESIS, made_cube, made_search

import sunspan
from sunspan.results._analysis import export as _export
from sunspan.results._analysis import slabs as _slabs
from sunspan.results._analysis.table import CaseTable

READERS = {
    ".csv": lambda path: pd.read_csv(path, dtype={"prices": str}),
    ".parquet": pd.read_parquet,
    ".xlsx": lambda path: pd.read_excel(path, dtype={"prices": str}),
}
SWEEP = {name: THESIS[name] for name in ("household", "main", "oversize", "prices")}
HOSTILE = ["=1+1", "<script>alert(1)</script>", "@x", "-2", "bell\x07", "blå"]


@pytest.mark.parametrize("suffix", READERS)
def test_a_table_holds_each_case_with_the_cubes_values(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(_slabs, "SLAB_CELLS", 40)
    cube = made_cube(SWEEP, samples=3)
    table = READERS[suffix](sunspan.export(cube, tmp_path / f"cases{suffix}"))
    assert len(table) == cube.battery_cost.size
    assert not table.duplicated([*SWEEP, "sample"]).any()
    cells = cube.sel({dim: xr.DataArray(table[dim].to_numpy()) for dim in (*SWEEP, "sample")})
    for name in ("battery_cost", "llp", "battery_wh", "lfp_price_factor"):
        assert table[name].to_numpy() == pytest.approx(cells[name].values, rel=1e-14)
    assert table.life_years_main.to_numpy() == pytest.approx(
        cells.life_years.sel(bank="main").values
    )
    assert table.life_years_secondary.isna().all()


@pytest.mark.parametrize("cube", [made_cube(SWEEP, samples=2), made_cube(), made_search()])
def test_netcdf_holds_the_cube_itself(cube, tmp_path):
    with sunspan.open_cube(sunspan.export(cube, tmp_path / "cube.nc")) as again:
        xr.testing.assert_identical(again.load(), cube)


def test_netcdf_is_cut_by_axes_but_not_by_outputs(tmp_path):
    cube = made_cube(SWEEP)
    with xr.open_dataset(sunspan.export(cube, tmp_path / "a.nc", where="oversize>1")) as cut:
        assert cut.oversize.values.tolist() == [1.5, 2]
    with pytest.raises(sunspan.CubeError, match="whole grid"):
        sunspan.export(cube, tmp_path / "b.nc", where="llp<1")


def test_filters_and_unfinished_cases_drop_rows(tmp_path):
    cube = made_cube(SWEEP)
    cube["status"].loc[{"main": "lfp"}] = 0
    with pytest.warns(UserWarning, match="12 unfinished"):
        path = sunspan.export(cube, tmp_path / "a.csv", where="llp<0.01 and life_years>5")
    kept = set(pd.read_csv(path)[["main", "oversize"]].itertuples(index=False, name=None))
    assert kept == {("vrla", 2), ("flooded", 1.5), ("flooded", 2), ("nicd", 1.5), ("nicd", 2)}


@pytest.mark.parametrize("suffix", READERS)
def test_no_rows_still_give_a_header(suffix, tmp_path):
    table = READERS[suffix](
        sunspan.export(made_cube(SWEEP), tmp_path / f"a{suffix}", where="llp<0")
    )
    assert table.empty and "battery_cost" in table


def test_yearly_outputs_get_a_column_for_each_year():
    cube = made_cube().assign_coords(year=[1, 2])
    cube["soh"] = (("bank", "year"), [[0.9, 0.8], [0.7, 0.6]])
    (row,) = cube.sunspan.table().to_dict("records")
    assert (row["soh_main_2"], row["soh_secondary_1"]) == (0.8, 0.7)


def test_names_are_no_formulas_in_a_csv(tmp_path):
    cube = made_cube({"main": HOSTILE, "=1+1_price_factor": [-1.0]})
    with sunspan.export(cube, tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:2] == ["main", "'=1+1_price_factor"]
    assert [row[0] for row in rows] == ["'=1+1", HOSTILE[1], "'@x", "'-2", *HOSTILE[4:]]
    assert rows[0][1] == "-1.0"


def test_names_are_no_formulas_in_a_workbook(tmp_path):
    cube = made_cube({"main": HOSTILE, "=1+1_price_factor": [1.0]})
    book = openpyxl.load_workbook(sunspan.export(cube, tmp_path / "a.xlsx"))
    assert [cell.value for cell in book["cases"]["A"]][1:5] == HOSTILE[:4]
    assert "f" not in {cell.data_type for sheet in book for row in sheet.rows for cell in row}
    assert ("battery_cost", "USD") in {row[:2] for row in book["columns"].values}


def test_a_refused_export_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(_export, "_SHEET_ROWS", 10)
    path = tmp_path / "a.xlsx"
    path.write_text("old")
    with pytest.raises(sunspan.CubeError, match="exists"):
        sunspan.export(made_cube(), path)
    with pytest.raises(sunspan.CubeError, match="there are 48 cases"):
        sunspan.export(made_cube(SWEEP), path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_unknown_format_or_a_missing_library_is_named(tmp_path, monkeypatch):
    with pytest.raises(sunspan.CubeError, match=r"\.csv, \.parquet"):
        sunspan.export(made_cube(), tmp_path / "a.xls")
    monkeypatch.setattr(_export, "find_spec", lambda name: None)
    with pytest.raises(sunspan.CubeError, match="pip install pyarrow"):
        sunspan.export(made_cube(), tmp_path / "a.parquet")


def test_a_case_that_a_run_finishes_during_an_export_is_left_out_whole(tmp_path):
    path = tmp_path / "cube.zarr"
    cube = made_cube({"oversize": [1.0, 2.0]})
    cube.assign(status=cube.status.copy(data=[1, 0]).astype("int8")).to_zarr(path, zarr_format=2)
    table = CaseTable(sunspan.open_cube(path))
    zarr.open_array(path / "status")[:] = 1
    assert pd.concat(table.frames()).oversize.tolist() == [1] and table.tally.pending == 1
