"""Loss of load probability against the battery's size."""

import math

import pandas as pd
import plotly.graph_objects as go

from .style import BLUE, GREY, RED, styled

_SHOWN_BEYOND = 3  # times the size that was found


def sizing_figure(curve: pd.DataFrame, target_llp: float, battery_wh: float | None) -> go.Figure:
    """`curve` has `llp` and `system_cost` by size. LLP is on a log axis where it can be."""
    shown = curve[curve.index <= _SHOWN_BEYOND * battery_wh] if battery_wh else curve
    logarithmic = target_llp > 0 and battery_wh is not None and curve["llp"].loc[battery_wh] > 0
    figure = go.Figure()
    figure.add_scatter(
        x=shown.index,
        y=100 * shown["llp"],
        customdata=shown["system_cost"],
        mode="lines",
        line_color=BLUE,
        name="LLP",
        hovertemplate="%{x:,.0f} Wh: LLP %{y:.3g} %, %{customdata:,.0f} USD<extra></extra>",
    )
    figure.add_scatter(
        x=[0, shown.index[-1]],
        y=[100 * target_llp] * 2,
        mode="lines",
        line={"color": GREY, "dash": "dash", "width": 1},
        name=f"Target, {100 * target_llp:g} %",
        hoverinfo="skip",
    )
    if battery_wh is not None:
        figure.add_scatter(
            x=[battery_wh],
            y=[100 * curve["llp"].loc[battery_wh]],
            mode="markers",
            marker={"color": RED, "size": 10},
            name=f"Smallest battery, {battery_wh:,.0f} Wh",
        )
    figure.update_xaxes(title_text="Battery size (Wh)", rangemode="tozero")
    figure.update_yaxes(title_text="Loss of load probability (%)", rangemode="tozero")
    if logarithmic:
        figure.update_yaxes(type="log", dtick=1, range=[math.log10(target_llp), 2.05])
    return styled(figure)
