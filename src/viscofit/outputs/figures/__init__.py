"""Figures, drawn from a Result alone, so that a saved one plots as a fresh one does."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from viscofit.outputs.figures import capillary, curves, states
from viscofit.outputs.figures.sheet import Canvas, Sheet
from viscofit.outputs.sections import Rows, by_series, series_tables, units_of
from viscofit.result import Fit, Result

MOST_SERIES = 40
_PAINTERS = {
    "capillary": capillary.draw,
    "flow": curves.draw_flow,
    "temperature": curves.draw_temperature,
    "rise": curves.draw_rise,
    "pvt": states.draw,
    "pressure": states.draw,
}


def draw(result: Result) -> list[Sheet]:
    """Each figure's label is its file name without the ending."""
    if result.analysis not in _PAINTERS:
        return []
    sheets, tables, series = [], series_tables(result), by_series(result)
    for number, (name, fits) in enumerate(islice(series.items(), MOST_SERIES), 1):
        own = dict(tables[name])
        if "points" not in own and result.analysis != "capillary":
            own["points"] = _borrowed_points(name, fits[0], tables)
        with np.errstate(all="ignore"):
            for sheet in _PAINTERS[result.analysis](Canvas(name, units_of(result)), fits, own):
                sheet.figure.set_label(sheet.name if len(series) == 1 else f"series-{number}-{sheet.name}")
                sheets.append(sheet)
    return sheets


def _borrowed_points(name: str | None, fit: Fit, tables: Mapping[str | None, Mapping[str, Rows]]) -> Rows:
    """A family's points are those of its grades; an isotherm's are its parent's, within its range."""

    def within(part: str | None, whole: str | None) -> bool:
        return whole is None or (part or "").startswith(f"{whole} / ")

    related = [own.get("points", ()) for other, own in tables.items() if within(other, name) or within(name, other)]
    ends = fit.range.items()
    return [
        row for rows in related for row in rows if all(low <= row.get(key, low) <= high for key, (low, high) in ends)
    ]
