"""Tables that are not one reading to a row: a column for each die or temperature, and settings above the header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viscofit.errors import InputError, Notice
from viscofit.models.definition import Array
from viscofit.quantities import label
from viscofit.readers.grid import Block, filled
from viscofit.readers.headers import Heading, fold, read_heading
from viscofit.readers.table import Table
from viscofit.units import parse_value, show

_SETTINGS = ("temperature", "die_diameter", "die_length", "barrel_diameter", "counter_pressure", "density")


def stack(table: Table, spread: Sequence[tuple[Heading, Array]]) -> Table:
    """Columns that differ only in their conditions, one below the other. Those with the same conditions share rows."""
    seen: Counter[object] = Counter()
    layers: dict[object, list[tuple[Heading, Array]]] = {}
    for heading, values in spread:
        key = tuple(sorted(heading.conditions.items()))
        seen[heading.quantity, key] += 1
        layers.setdefault((key, seen[heading.quantity, key]), []).append((heading, values))
    count = len(table)
    stacked = table.take(np.tile(np.arange(count), len(layers)))
    columns: dict[str, Array] = {}
    headers: dict[str, Array] = {}
    faults = dict(table.faults)
    present = np.zeros(len(stacked), bool)
    for index, layer in enumerate(layers.values()):
        rows = slice(index * count, (index + 1) * count)
        for heading, values in layer:
            quantity = heading.quantity or ""
            present[rows] |= ~np.isnan(values)
            conditions = {
                ("counter_pressure" if name == quantity else name): v for name, v in heading.conditions.items()
            }
            for name, value in {quantity: values, **conditions}.items():
                if name in table and (name == quantity or np.any(np.abs(table.raw(name) / value - 1) > 1e-3)):
                    faults[quantity] = (
                        f"{table.origin}, row {table.header_row}, column '{heading.text}': the {label(name)} "
                        "stands both "
                        f"in this header and in a column of its own. Choose one column with --column {quantity}=HEADER."
                    )
                columns.setdefault(name, np.full(len(stacked), np.nan))[rows] = value
                headers.setdefault(name, np.full(len(stacked), "", object))[rows] = heading.text
    merged = {**stacked.columns, **columns}
    return replace(stacked, columns=merged, headers={**stacked.headers, **headers}, faults=faults).take(present)


def with_settings(table: Table, block: Block, notices: list[Notice]) -> Table:
    """A line such as `Die diameter: 1 mm` above the header supplies a column that the table lacks."""
    for number, row in reversed(block.preamble):
        line = " ".join(filled(row)).lstrip("#% ")
        match = re.fullmatch(r"([^\d:=]{1,40}?)\s*[:= ]\s*(-?\d[\d.,]*)\s*(\S{0,8})", line)
        heading = read_heading(match[1], match[3]) if match else Heading("")
        quantity = heading.quantity or ""
        if not match or quantity not in _SETTINGS or quantity in table or not heading.unit:
            continue
        if len(fold(re.sub(r"[\[(].*", "", match[1]))) < 4 and quantity != "temperature":
            continue  # `d = 25 mm` may as well be a plate.
        try:
            value = parse_value(f"{match[2]} {heading.unit_text}", quantity)
        except InputError:
            continue
        table = table.with_columns(**{quantity: np.full(len(table), value)})
        table = replace(table, units={**table.units, quantity: heading.unit.text})
        taken = f"the {label(quantity)} {show(value, quantity, heading.unit.text)}"
        notices.append(Notice("from-title", f"{table.origin}, row {number}: {taken} is applied to the table below."))
    return table
