"""What the user says about how to read a file."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypedDict, cast

from viscofit.errors import InputError, unknown
from viscofit.quantities import QUANTITIES, quantity_of

DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


class ReadOptions(TypedDict, total=False):
    """Keyword arguments that every function which reads a file takes.

    Attributes:
        columns: By quantity, the header of the column to take for it, or `#2` for the second.
        units: By quantity, the unit of its column.
        ignore: Headers of columns, or title lines, that are not to be used.
        decimal: `point` or `comma`, where the file leaves it open.
        encoding: The code page of a text file, such as `cp1251`, where it is misjudged.
        pixel_size: The length of one pixel in m, for distances in px.
        series: The series to analyse; a distinct part of a name will do.
        by: The column of which each value is to be a series.
        merge: Whether to join the file's series into one.
        exclude: Rows to leave out, numbered as in the file. `"SERIES:ROW"` confines that to one series.
        sample: What was measured, for the report. It overrules the file's own title lines.
        lot: Its lot, likewise.
        date: When it was measured, likewise.
        instrument: On what, likewise.
        operator: Who measured it, likewise.
        note: Any remark to keep with the result.
    """

    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    ignore: str | Sequence[str] | None
    decimal: str | None
    encoding: str | None
    pixel_size: float | None
    series: str | Sequence[str] | None
    by: str | None
    merge: bool
    exclude: int | str | Iterable[int | str] | None
    sample: str | None
    lot: str | None
    date: str | None
    instrument: str | None
    operator: str | None
    note: str | None


def as_list(entries: Any) -> list[Any]:
    """One entry, or any collection of them, as a list of Python's own scalars. A text is one entry."""
    if entries is None:
        return []
    entries = entries.tolist() if hasattr(entries, "tolist") else entries
    if isinstance(entries, str) or not isinstance(entries, Iterable):
        return [entries]
    return [entry.tolist() if hasattr(entry, "tolist") else entry for entry in entries]


def checked_reading(reading: ReadOptions) -> ReadOptions:
    """The settings, with a list for each of those that take several entries."""
    if stray := set(reading) - set(ReadOptions.__annotations__):
        raise TypeError(f"unexpected keyword argument '{stray.pop()}'")
    for quantity in reading.get("columns") or {}:
        if quantity_of(quantity) is None:
            raise unknown("quantity", quantity, QUANTITIES)
    if reading.get("decimal") not in (None, *DECIMAL_MARKS):
        raise InputError(f"The decimal mark is 'point' or 'comma', not '{reading['decimal']}'.")
    if (size := reading.get("pixel_size")) is not None and not (isinstance(size, Real) and 0 < size < 1):
        raise InputError(f"The pixel size is a length in m, above zero and below 1; {size!r} is not.")
    lists = {name: as_list(reading.get(name)) for name in ("ignore", "exclude") if reading.get(name) is not None}
    if not isinstance(reading.get("series"), str | None):
        lists["series"] = as_list(reading["series"])
    return cast(ReadOptions, {**reading, **lists})
