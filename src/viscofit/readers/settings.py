"""What the user says about how to read a file."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from viscofit.errors import InputError, unknown
from viscofit.quantities import QUANTITIES, quantity_of

DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


class Reading(TypedDict, total=False):
    """Keyword arguments that every function which reads a file takes."""

    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    ignore: Sequence[str] | None
    decimal: str | None
    series: str | Sequence[str] | None
    by: str | None
    merge: bool
    exclude: Sequence[int | str] | None


def check_reading(reading: Reading) -> None:
    if stray := set(reading) - set(Reading.__annotations__):
        raise TypeError(f"unexpected keyword argument '{stray.pop()}'")
    for quantity in reading.get("columns") or {}:
        if quantity_of(quantity) is None:
            raise unknown("quantity", quantity, QUANTITIES)
    if reading.get("decimal") not in (None, *DECIMAL_MARKS):
        raise InputError(f"The decimal mark is 'point' or 'comma', not '{reading['decimal']}'.")
