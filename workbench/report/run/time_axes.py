"""The axes of a figure of a series through time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.tables.clock import Clock
from workbench.tables.lengths import DAYS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Labels for ticks of years, months, days, hours, minutes and seconds.
_DATES = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
_DATES_AT_A_TURN = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
_DATES_BELOW = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y"]


def with_unit(name: str, rows: pd.DataFrame, clock: Clock) -> str:
    """ "cases per week" for totals over such periods, or the name alone for levels."""
    days = (rows["end"] - rows["start"]).to_numpy() * DAYS[clock.time_unit]
    if not days.any():
        return name
    units = (unit for unit, length in DAYS.items() if np.allclose(days, length, rtol=0.09))
    return f"{name} per {next(units, 'period')}"


def time_axis(axes: Axes, x: Any) -> None:
    import matplotlib.dates
    from matplotlib import ticker

    dates: Any = matplotlib.dates  # it has no type annotations
    if x.dtype.kind == "M":
        # Days counted afresh in each month would put the 31st next to the 1st.
        months = np.ptp(x) > np.timedelta64(90, "D")
        locator = dates.AutoDateLocator(
            minticks=3, maxticks=8, interval_multiples=months or np.ptp(x) < np.timedelta64(3, "D")
        )
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(
                locator, formats=_DATES, zero_formats=_DATES_AT_A_TURN, offset_formats=_DATES_BELOW
            )
        )
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    axes.margins(x=0.02)
