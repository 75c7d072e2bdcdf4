"""The sheets of an xlsx, xls or ods workbook as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from viscofit.errors import InputError
from viscofit.readers import limits
from viscofit.readers.grid import Cell, Grid

_ADDRESS = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]{1,7})(\d{1,12})[\"'][^>]*(?<!/)>")
_ODS_PART = re.compile(rb"<table:table(-row|-cell|)(\s[^>]*)?>")
_REPEAT = re.compile(rb"number-(?:rows|columns)-repeated=[\"'](\d{1,12})")


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(content: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in book.sheet_names}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # A panic in the Rust reader arrives as a BaseException.
        raise InputError(
            f"{name}: the workbook is damaged, protected by a password, or not a workbook. Save it again as "
            "xlsx or CSV."
        ) from None
    sheets = {title: rows for title, rows in sheets.items() if rows}
    return [
        Grid(f"{name}, sheet '{title}'", title, [[_cell(value) for value in row] for row in rows], None)
        for title, rows in sheets.items()
    ]


def _cell(value: Any) -> Cell:
    """A date stays text: where a spreadsheet has turned 1.5 into the first of May, that must be seen."""
    return float(value) if type(value) in (int, float) else str(value)


def _check_size(content: bytes, name: str) -> None:
    """The reader allocates the rectangle around a sheet's cells, so one far-off cell could fill memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // 2**20} MB. "
                "Split it."
            )
        cells = 0
        for member in archive.infolist():
            if member.filename.endswith(".xml"):
                xml = archive.read(member)
                cells += sum(_ods_areas(xml)) if member.filename == "content.xml" else _xlsx_area(xml)
    if cells > limits.MAX_CELLS:
        raise InputError(
            f"{name}: the sheets span more than the limit of {limits.MAX_CELLS:,} cells. Delete stray far-off cells."
        )


def _xlsx_area(xml: bytes) -> int:
    letters, rows = set(), 0
    for match in _ADDRESS.finditer(xml):
        letters.add(match[1].upper())
        rows = max(rows, int(match[2]))
    widths = (sum((letter - 64) * 26**power for power, letter in enumerate(reversed(name))) for name in letters)
    return rows * max(widths, default=0)


def _ods_areas(xml: bytes) -> Iterator[int]:
    row = column = height = width = 0
    for match in _ODS_PART.finditer(xml):
        attributes = match[2] or b""
        repeat = int(found[1]) if (found := _REPEAT.search(attributes)) else 1
        if match[1] == b"-row":
            row, column = row + repeat, 0
        elif match[1] == b"-cell":
            column += repeat
            if b"value-type" in attributes:
                height, width = row, max(width, column)
        else:
            yield height * width
            row = height = width = 0
    yield height * width
