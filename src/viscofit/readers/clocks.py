"""A time that is written in two columns, as minutes and seconds."""

from dataclasses import replace

import numpy as np

from viscofit.errors import InputError
from viscofit.notices import Notice
from viscofit.readers.headers import Heading, read_heading
from viscofit.readers.rivals import Column
from viscofit.readers.values import ColumnReader


def join_clock_columns(columns: list[Column], reader: ColumnReader) -> list[Column]:
    """Whole minutes beside seconds below 60 are one time; so are hours beside minutes."""
    joined: list[Column] = []
    least = 0.0
    for column in columns:
        unit = _as_time(column.heading).unit
        if unit and joined and least == 60 * unit.factor and (total := _sum(joined[-1], column, least, reader)):
            joined[-1] = total
        else:
            joined.append(column)
        least = unit.factor if unit else 0.0
    return joined


def _as_time(heading: Heading) -> Heading:
    """A column that is headed just `min` or `sec` is a time too."""
    if heading.quantity in ("time", "duration", "dwell_time") and heading.unit:
        return heading
    if heading.chosen or heading.unit:
        return Heading("")
    unit = heading.unit_text if heading.nameless else heading.text
    return replace(read_heading("time", unit if heading.text else "s"), text=heading.text)


def _sum(large: Column, small: Column, step: float, reader: ColumnReader) -> Column | None:
    try:
        whole, rest = (reader.read(replace(c, heading=_as_time(c.heading))).values for c in (large, small))
    except InputError:
        return None
    if np.any(rest >= step) or np.any(whole % step > 0) or np.allclose(whole, rest):
        return None
    text = f"{large.title} + {small.title}"
    reader.notices.append(Notice("converted", f"'{large.title}' and '{small.title}' are added up as one time."))
    heading = replace(read_heading(_as_time(large.heading).quantity or "", "s"), text=text, chosen=large.heading.chosen)
    total = np.where(np.isnan(whole) & np.isnan(rest), np.nan, np.nan_to_num(whole) + np.nan_to_num(rest))
    return Column(large.number, heading, total.tolist())
