"""Which rows are readings by their shape alone, whatever their names spell.

An oil may be called F, T, Total or LD 20. Such words mean something only in a row that is not shaped like the
readings around it.
"""

from collections.abc import Sequence

from viscofit.readers import limits
from viscofit.readers.cells import Cell, filled, text_of
from viscofit.readers.headers import read_heading, unit_cell
from viscofit.readers.numbers import is_missing, is_number
from viscofit.readers.vocabulary import is_label

_Rows = Sequence[Sequence[Cell]]


def named_readings(rows: _Rows) -> set[int]:
    """The numbers, from 1, of the rows that have a name beside their numbers and stand under a header."""
    found: set[int] = set()
    index = 1
    # A long table of plain numbers is not searched to its end.
    while index < len(rows) and (found or index < limits.MAX_ROWS_SEARCHED):
        run = _run_from(rows, index)
        found.update(own + 1 for own in run if not _stands_apart(rows, own))
        index = run[-1] + 1 if run else index + 1
    return found


def _run_from(rows: _Rows, start: int) -> list[int]:
    first = rows[start]
    if any(map(is_number, rows[start - 1])) or sum(map(is_number, first)) < 2:
        return []
    header = _header_above(rows, start, len(first))
    names = [c for c, cell in enumerate(first) if text_of(cell) and (not is_number(cell) or _heads_names(header[c]))]
    numeric = [column for column, cell in enumerate(first) if is_number(cell) and column not in names]
    if not names or len(numeric) < 2 or not all(header[column] for column in numeric):
        return []
    run = []
    for index in range(start, len(rows)):
        row = rows[index]
        if len(filled(row)) < 2:
            continue
        cells = [row[column] if column < len(row) else "" for column in numeric]
        if not all(is_number(cell) or is_missing(cell) for cell in cells) or sum(map(is_number, cells)) < 2:
            break
        if len(filled(row)) > len(filled(first)) and not filled(rows[index - 1]):
            break
        run.append(index)
    return run if _holds_names([rows[index] for index in run], header, names[0], numeric) else []


def _header_above(rows: _Rows, start: int, width: int) -> list[str]:
    """The nearest line that is no title and no row of units."""
    for row in reversed(rows[max(start - 3, 0) : start]):
        cells = filled(row)
        if len(cells) > 1 and not any(map(is_number, cells)) and any(unit_cell(cell) is None for cell in cells):
            return [text_of(cell) for cell in row] + [""] * width
    return [""] * width


def _heads_names(header: str) -> bool:
    return is_label(header, "material", "specimen")


def _holds_names(run: _Rows, header: list[str], column: int, numeric: list[int]) -> bool:
    """Rows such as `L/D | 10 | 20` belong to a header, and those of a table on its side begin with quantities."""
    if _heads_names(header[column]):
        return True
    labels = [text_of(row[column]) for row in run[:50] if column < len(row)]
    if len(labels) < 2 or read_heading(header[column]).quantity or any(map(is_number, labels)):
        return False
    if any(read_heading(header[own]).quantity for own in numeric):
        return True
    return 2 * sum(bool(read_heading(label).quantity) for label in labels) < len(labels)


def _stands_apart(rows: _Rows, index: int) -> bool:
    """A row that is commented out, or a lone `Mean`. A name that its neighbour shares is no total."""
    first = filled(rows[index])[0]
    if first.startswith(("# ", "//", "% ")):
        return True
    if not any(isinstance(cell, str) and not is_number(cell) and is_label(cell, "total") for cell in rows[index]):
        return False
    neighbours = [*rows[index - 1 : index], *rows[index + 1 : index + 2]]
    words = [cell for cell in filled(rows[index]) if not is_number(cell)]
    return not any(words == [cell for cell in filled(row) if not is_number(cell)] for row in neighbours)
