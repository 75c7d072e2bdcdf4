"""Bytes of a text file to rows of cells: the encoding and the separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator

from viscofit.errors import InputError
from viscofit.readers import limits
from viscofit.readers.grid import Grid, Row
from viscofit.readers.numbers import is_number

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", "|", ",", " ")
_TYPICAL = re.compile(r"°\s?[CFKcf]|µ[a-zA-Z]|[mn][²³]|[a-zA-Z]·[a-zA-Z]|[a-zA-Z][äöüßéèàç]|[ÄÖÜÉ][a-z]")
# A name with its bracketed unit, a quoted cell, or any other run of characters.
_WORD = re.compile(r'"[^"]*"|\[[^\]]*\]|\([^)]*\)(?!\S)|\S*\[[^\]]*\]|\S+')


def decode(content: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    head = content[:4000]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name}: the {encoding} text is damaged or cut off. Export the file again.") from None
        text = _decode_code_page(content)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4000])) > 20:
        raise InputError(f"{name}: this is not a table. Export it as CSV, text, xlsx, xls, ods or ThermoML.")
    return text


def _decode_code_page(content: bytes) -> str:
    """Statistical detection is unreliable on a few accented letters, so the marks of a lab table are tried first."""
    sample = content[:200_000]
    if not re.search(rb"[\x80-\xff]{4}", sample):
        pages = ("cp1252", "cp850", "mac-roman")
        best = max(pages, key=lambda page: len(_TYPICAL.findall(sample.decode(page, "replace"))))
        if _TYPICAL.search(sample.decode(best, "replace")) or not re.search(rb"[\x80-\xff]{2}", sample):
            return content.decode(best, "replace")
    from charset_normalizer import from_bytes

    pages_abroad = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
    match = from_bytes(sample, cp_isolation=pages_abroad).best()
    return content.decode(match.encoding if match else "cp1252", "replace")


def read_text(content: bytes, name: str) -> Grid:
    text = decode(content, name).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{name}: the file is empty. It needs a header row and rows of readings.")
    if text.count("\n") > limits.MAX_ROWS:
        raise InputError(f"{name}: the file has more than the limit of {limits.MAX_ROWS:,} rows. Split it.")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text[:200_000].split("\n"))
    if separator != " " and text.count(separator) > limits.MAX_CELLS:
        raise InputError(f"{name}: the file has more than the limit of {limits.MAX_CELLS:,} cells. Split it.")
    rows: list[Row] = []
    try:
        rows.extend(_split(text, separator))
    except csv.Error:
        raise InputError(f"{name}, row {len(rows) + 1}: a cell is far too long. Look for a stray quote.") from None
    return Grid(name, None, rows, separator)


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from map(_split_spaces, text.split("\n"))
        return
    lines: list[str] = []

    def feed() -> Iterator[str]:
        for line in io.StringIO(text):
            lines.append(line)
            yield line

    for row in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
        if len(lines) == 1:
            yield row
        elif any(_count_numbers(line.split(separator)) > 1 for line in lines[1:-1]) or "".join(lines).count('"') % 2:
            # A quote that opens and never closes must not swallow the readings below it.
            yield from ([cell.strip('"\n') for cell in line.split(separator)] for line in lines)
        else:
            yield row
            yield from ([] for _ in lines[1:])
        lines.clear()


def _split_spaces(line: str) -> Row:
    """Words, with a bracketed unit joined to the name before it. `grid` joins a header's words into its columns."""
    cells: list[str] = []
    for word in _WORD.findall(line[:100_000]):
        if word[0] in "[(" and cells and cells[-1][-1:] not in "])":
            cells[-1] += " " + word
        else:
            cells.append(word.strip('"'))
    return cells


def _count_numbers(cells: Iterable[str]) -> int:
    return sum(map(is_number, cells))


def _find_separator(lines: list[str]) -> str:
    """The first separator that makes nearly as many clean rows of numbers as any does."""
    lines = [line for line in lines if line.strip()]
    lines = lines[:: max(1, len(lines) // 80)]

    def clean_rows(separator: str) -> int:
        count = 0
        for line in lines:
            cells = [cell.strip('" ') for cell in (line.split() if separator == " " else line.split(separator))]
            # A cell such as `5;2` or `5 2` betrays a split at the decimal comma.
            torn = separator == "," and any(re.fullmatch(r"[\d.eE+-]+\s+[\d.eE+-]+", cell) for cell in cells)
            count += _count_numbers(cells) >= 2 and not torn
        return count

    counts = {
        separator: clean_rows(separator) if any(separator in line for line in lines[1:]) else 0
        for separator in _SEPARATORS
    }
    for separator in _SEPARATORS[:3]:
        if sum(separator in line for line in lines) > 0.8 * len(lines) and counts[separator]:
            return separator
    most = max(counts.values())
    if not most:
        return max(_SEPARATORS[:4], key=lambda separator: sum(separator in line for line in lines))
    return next(separator for separator in _SEPARATORS if counts[separator] >= 0.5 * most)
