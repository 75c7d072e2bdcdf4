"""Find the tables in rows of cells by their structure: a header, perhaps a units row, then rows of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from viscofit.errors import InputError
from viscofit.readers import limits
from viscofit.readers.conditions import split_conditions
from viscofit.readers.headers import fold, read_heading, unit_cell
from viscofit.readers.numbers import is_missing, is_number

Cell = str | float
Row = Sequence[Cell]
Line = tuple[int, Row]

_SUMMARY = re.compile(
    r"(?i)\W*(?:mean|average|avg|median|sum|total|totals|subtotal|min|max|minimum|maximum|std|stdev|sd|count|"
    r"standard deviation|std\W*dev|mittelwert|summe|gesamt|standardabweichung|moyenne|somme|écart.type)\W*"
)
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/]{2,6}[0!?]*$)|//|%)")


@dataclass(frozen=True)
class Grid:
    """A text file, or one sheet. `separator` is None for a sheet."""

    origin: str
    sheet: str | None
    rows: list[Row]
    separator: str | None


@dataclass
class Block:
    header_row: int
    header: list[str]
    units: list[str]
    # The lines since the table before: titles and settings.
    preamble: list[Line]
    # The columns that hold numbers in the first row.
    numeric: list[int]
    row_numbers: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def add(self, number: int, row: Row) -> None:
        self.row_numbers.append(number)
        self.rows.append(row)


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.12g}"


def filled(row: Row) -> list[str]:
    return [text for cell in row if (text := text_of(cell))]


def find_blocks(grid: Grid) -> tuple[list[Block], list[Line]]:
    """The tables, and the lines among or below the readings that were passed over."""
    blocks: list[Block] = []
    passed: list[Line] = []
    pending: list[Line] = []
    for number, row in enumerate(grid.rows, 1):
        if len(row) > limits.MAX_COLUMNS:
            raise InputError(f"{grid.origin}, row {number}: more than the limit of {limits.MAX_COLUMNS:,} columns.")
        block = blocks[-1] if blocks else None
        if block and not pending and _is_plain_reading(row, block):
            block.add(number, row)
            continue
        if not filled(row):
            continue
        reading = _holds_readings(row) and not (block and _is_labelled_total(row, block))
        new = _start_block(pending, row, grid, block) if reading else None
        if reading and block and not new and _fits(row, block):
            new = _next_group(pending, block)
        elif not new:
            pending.append((number, row))
            if len(pending) > limits.MAX_LINES_WITHOUT_TABLE:
                raise InputError(
                    f"{grid.origin}, row {pending[0][0]}: no header with readings below it follows within the "
                    f"limit of {limits.MAX_LINES_WITHOUT_TABLE:,} rows. Add a row of column names with "
                    "their units."
                )
            continue
        if new and not _continues(block, new):
            if len(blocks) == limits.MAX_SERIES:
                raise InputError(f"{grid.origin}: more than the limit of {limits.MAX_SERIES:,} tables. Split the file.")
            # Broken readings straight below a table belong to it, not to the next one's title.
            while block and new.preamble and _is_broken_reading(new.preamble[0], block):
                block.add(*new.preamble.pop(0))
            blocks.append(new)
        elif block and not new:
            passed += _keep_broken(pending, block)
        blocks[-1].add(number, row)
        pending = []
    return blocks, passed + (_keep_broken(pending, blocks[-1]) if blocks else pending)


def _keep_broken(lines: list[Line], block: Block) -> list[Line]:
    """Add the broken readings among these lines to the table, and give back the rest."""
    rest = []
    for line in lines:
        if _is_broken_reading(line, block):
            block.add(*line)
        else:
            rest.append(line)
    return rest


def _is_title(row: Row) -> bool:
    return (
        len(filled(row)) == 1
        and bool(text_of(row[0]))
        and not _COMMENT.match(text_of(row[0]))
        and not is_number(row[0])
        and not is_missing(row[0])
    )


def _next_group(pending: list[Line], block: Block) -> Block | None:
    """Under one header, a title starts another series if the first had one too, or if it names a temperature or die."""
    if not pending or not _is_title(pending[-1][1]):
        return None
    titled = bool(block.preamble) and block.preamble[-1][0] > block.header_row
    if titled or split_conditions(text_of(pending[-1][1][0]))[1]:
        return Block(block.header_row, block.header, block.units, list(pending), block.numeric)
    return None


def _is_plain_reading(row: Row, block: Block) -> bool:
    """The common case, quickly."""
    return (
        len(row) > block.numeric[-1]
        and all(is_number(row[column]) for column in block.numeric)
        and (len(row) == len(block.numeric) or not (_is_remark(row) or _is_labelled_total(row, block)))
    )


def _is_remark(row: Row) -> bool:
    """A comment, a `Name:` setting, or a line of totals."""
    first = next((cell for cell in row if text_of(cell)), "")
    if not isinstance(first, str):
        return False
    return bool(_COMMENT.match(first) or first.rstrip().endswith(":") or _SUMMARY.fullmatch(first))


def _is_labelled_total(row: Row, block: Block) -> bool:
    """Whether a word such as `mean` stands beside the row, under no header."""
    beside = (cell for cell, header in zip_longest(row, block.header, fillvalue="") if not header)
    return any(isinstance(cell, str) and _SUMMARY.fullmatch(cell) for cell in beside)


def _holds_readings(row: Row) -> bool:
    return not _is_remark(row) and any(map(is_number, row)) and not _is_header(row)


def _fits(row: Row, block: Block) -> bool:
    """Whether a row with a number in it is one of this table's readings."""
    cells = [row[column] for column in block.numeric if column < len(row)]
    numbers = sum(map(is_number, cells))
    words = len(cells) - numbers - sum(map(is_missing, cells))
    return numbers > words or (not words and sum(map(is_number, row)) > 0)


def _is_broken_reading(line: Line, block: Block) -> bool:
    """A row among the readings that has a number, and text where others belong: to be refused, not passed over."""
    number, row = line
    cells = [row[column] for column in block.numeric if column < len(row)]
    if _is_remark(row) or _is_labelled_total(row, block) or _is_header(row) or len(filled(cells)) < len(block.numeric):
        return False
    # A footer begins with a word, and stands apart.
    return is_number(cells[0]) or (number == block.row_numbers[-1] + 1 and any(map(is_number, cells)))


def count_known(row: Row) -> int:
    headings = [read_heading(cell) for cell in filled(row) if not is_number(cell)]
    return sum(heading.quantity is not None or bool(heading.conditions) for heading in headings)


def _is_header(row: Row) -> bool:
    """Two known names outweigh a number in the row, such as a column headed `1`."""
    words = [cell for cell in filled(row) if not is_number(cell) and len(cell) > 1]
    return len(words) >= 2 and len(words) > len(filled(row)) / 2 and count_known(words) >= 2


def _start_block(pending: list[Line], row: Row, grid: Grid, before: Block | None) -> Block | None:
    """The table that begins with this row, if one of the lines above it is a header."""
    numeric = [column for column, cell in enumerate(row) if is_number(cell)]
    best: tuple[tuple[int, int], int, list[str]] | None = None
    for index in range(max(0, len(pending) - 6), len(pending)):
        cells = [text_of(cell) for cell in pending[index][1]]
        cells = _join_words(cells, len(row)) if grid.separator == " " else cells
        covered = sum(column < len(cells) and bool(cells[column]) for column in numeric)
        words = [cell for cell in cells if cell and not is_number(cell)]
        if (
            not words
            or covered < max(len(numeric) / 2, 1)
            or (len(words) < len(filled(cells)) and count_known(cells) < 2)
        ):
            continue
        if len(numeric) < 2 and not (
            count_known(cells) and not cells[0].endswith(":") and len(words) >= len(filled(row))
        ):
            continue
        units_row = index > 0 and best is not None and _is_units_row(cells)
        score = (0 if units_row else count_known(cells), covered - 100 * units_row)
        # Words in the very midst of the readings are a remark, unless they name quantities.
        apart = before is None or (len(words) >= len(numeric) and pending[index][0] > before.row_numbers[-1] + 1)
        if (best is None or score >= best[0]) and (score[0] or apart):
            best = (score, index, cells)
    if best is None or (before and len(filled(best[2])) < 2):
        return None
    _, index, names = best
    block = Block(pending[index][0], list(names), [""] * len(names), pending[:index], numeric)
    for line in pending[index + 1 :]:
        _read_below_header(block, names, line, grid.separator)
    return block


def _read_below_header(block: Block, names: list[str], line: Line, separator: str | None) -> None:
    """A line between the header and the readings holds units, each column's die or temperature, or a title."""
    cells = [text_of(cell) for cell in line[1]]
    if separator == " " and len(cells) != len(names):
        cells = _join_units(cells, len(names))
    is_units = _is_units_row(cells)
    if _holds_readings(line[1]) and not is_units and not split_conditions(" ".join(filled(line[1])))[1]:
        block.add(*line)  # A broken reading, which is refused later with its place.
        return
    if _is_title(line[1]) and not is_units:
        block.preamble.append(line)
        return
    for column, cell in enumerate(cells[: len(names)]):
        unit = unit_cell(cell) if is_units else None
        if cell and unit is None and split_conditions(cell)[1]:
            block.header[column] = f"{cell} {next(filter(None, reversed(names[: column + 1])), '')}"
        elif cell and is_units:
            block.units[column] = cell if unit is None else unit


def _is_units_row(cells: list[str]) -> bool:
    texts = [cell for cell in cells if cell]
    return 2 * sum(unit_cell(cell.lstrip("# ")) is not None for cell in texts) >= max(len(texts), 1)


def _continues(block: Block | None, new: Block) -> bool:
    """A header repeated without a gap or a title is a page break."""
    if block is None or new.preamble or new.header_row != block.row_numbers[-1] + 1:
        return False
    return list(map(fold, new.header)) == list(map(fold, block.header)) and new.units == block.units


def _join_words(words: list[str], width: int) -> list[str]:
    """The words of a space-separated header, grouped into `width` columns so that most of them are understood."""
    words = words[1:] if words[0] in ("#", "%", "//") else words
    if not width < len(words) <= 60:
        return words if len(words) == width else []
    # best[i][k]: the highest score of the first i words as k columns, and those columns.
    best: list[dict[int, tuple[int, list[str]]]] = [{0: (0, [])}, *({} for _ in words)]
    for end in range(1, len(words) + 1):
        for start in range(max(0, end - 6), end):
            text = " ".join(words[start:end])
            heading = read_heading(text)
            gain = (end - start) * (2 if heading.unit else 1 if heading.quantity else 0)
            gain -= 100 * any(word.endswith("]") for word in words[start : end - 1])
            for count, (score, columns) in best[start].items():
                if count < width and score + gain > best[end].get(count + 1, (-(10**6), []))[0]:
                    best[end][count + 1] = (score + gain, [*columns, text])
    return best[-1].get(width, (0, []))[1]


def _join_units(words: list[str], width: int) -> list[str]:
    """`Pa s` in a space-separated units row is one unit."""
    text = re.sub(r"(?i)(Pa) (s)\b", r"\1.\2", " ".join(words)).lstrip("#% ")
    return cells if len(cells := text.split()) == width else []
