"""Sobol indices: how much of an output's variance each drawn parameter explains."""

import numpy as np
import plotly.graph_objects as go
import xarray as xr
from plotly.subplots import make_subplots

from .._errors import CubeError
from .style import GREY, INK, escape, styled, tint

_ORDERS = {
    "first_order": ("Alone (first order)", tint(GREY, 0.45)),
    "total_order": ("With interactions (total)", "#3E4C59"),
}


def check_indices(indices: xr.Dataset) -> None:
    variables = [name + suffix for name in _ORDERS for suffix in ("", "_ci")]
    if not all(name in indices for name in (*variables, "output", "parameter")):
        raise CubeError("These are not Sobol indices. Make them with `sunspan sensitivity --out`.")
    if not indices["total_order"].size:
        raise CubeError(
            "This holds break-even prices but no Sobol indices. Add a [monte_carlo] table to the "
            "study, and run `sunspan sensitivity` again."
        )


def sobol_figure(indices: xr.Dataset) -> go.Figure:
    """A panel of bars for each output, the weightiest parameter first, with confidence bars."""
    check_indices(indices)
    outputs = np.atleast_1d(indices["output"].values)
    if "output" not in indices.dims:
        indices = indices.expand_dims("output")
    height = len(outputs) * (38 * indices.sizes["parameter"] + 100) + 60
    figure = make_subplots(
        rows=len(outputs),
        subplot_titles=[escape(output) for output in outputs],
        vertical_spacing=80 / (height - 130) if len(outputs) > 1 else 0,
    )
    for row, output in enumerate(outputs, start=1):
        _draw_output(figure, indices.sel(output=output).compute(), row)
    figure.update_annotations(x=0, xanchor="left", font_size=14)
    figure.update_xaxes(rangemode="tozero", hoverformat=".1f")
    figure.update_xaxes(title_text="Share of variance (%)", row=len(outputs))
    figure.update_yaxes(type="category", autorange="reversed")
    figure.update_layout(
        height=height, margin_t=85, legend={"yref": "container", "y": 0.995, "yanchor": "top"}
    )
    return styled(figure)


def _draw_output(figure: go.Figure, indices: xr.Dataset, row: int) -> None:
    indices = indices.isel(parameter=np.argsort(-indices["total_order"].values, kind="stable"))
    for order, (name, colour) in _ORDERS.items():
        bars = go.Bar(
            x=100 * indices[order].values,
            y=[escape(parameter) for parameter in indices["parameter"].values],
            error_x={"array": 100 * indices[f"{order}_ci"].values, "color": INK, "thickness": 1},
            orientation="h",
            name=name,
            legendgroup=order,
            showlegend=row == 1,
            marker_color=colour,
        )
        figure.add_trace(bars, row=row, col=1)
