"""From a path, an upload or a table in memory to the series that it holds."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from viscofit.errors import InputError, listing
from viscofit.files import read_bytes
from viscofit.notices import remedy
from viscofit.readers.dies import resolve_dies
from viscofit.readers.encodings import decode
from viscofit.readers.mapping import Mapper
from viscofit.readers.memory import ORIGIN, read_memory
from viscofit.readers.series import distinct, exclude_rows, merge, split_by, split_steps
from viscofit.readers.settings import ReadOptions, as_list, checked_reading
from viscofit.readers.sheets import read_grids
from viscofit.readers.steps import by_kind_of_step
from viscofit.readers.table import Source, Table
from viscofit.readers.text import read_text
from viscofit.readers.workbook import is_workbook, read_workbook
from viscofit.result.result import match_series


@dataclass(frozen=True)
class Upload:
    """A file's content with the name to call it by. The name is never opened."""

    name: str
    content: bytes


def read(data: Any, reading: ReadOptions | None = None) -> Source:
    """The series of a path, an Upload, a DataFrame or a mapping, as the user's settings select them."""
    reading = checked_reading(reading or {})
    mapper = Mapper(reading)
    if isinstance(data, str | os.PathLike):
        name = "standard input" if str(data) == "-" else Path(data).name
        data = Upload(name.encode(errors="replace").decode(), read_bytes(data))
    if isinstance(data, Upload):
        name, digest, tables = data.name, hashlib.sha256(data.content).hexdigest(), _read_file(data, mapper)
    else:
        name, digest, tables = ORIGIN, None, read_memory(data, mapper)
    _check_choices(name, tables, mapper)

    notices, by, wanted = mapper.notices, reading.get("by"), reading.get("series")
    if wanted or not reading.get("merge"):
        tables = [part for table in tables for part in split_steps(table, by)]
    tables = distinct([part for table in resolve_dies(tables) for part in by_kind_of_step(table)])
    if by and not reading.get("merge"):
        tables = [part for table in tables for part in split_by(table, by)]
    if wanted:
        names = [table.name for table in tables]
        chosen = {match_series(text, names) for text in as_list(wanted)}
        tables = [table for table in tables if table.name in chosen]
    if exclude := as_list(reading.get("exclude")):
        tables = exclude_rows(tables, exclude, notices)
    if reading.get("merge"):
        tables = split_by(merge(tables), by) if by else [merge(tables)]
    about = {key: listing(dict.fromkeys(texts)) for key, texts in mapper.context.about.items()}
    about |= {
        key: str(text)
        for key in ("sample", "lot", "date", "instrument", "operator", "note")
        if (text := reading.get(key))
    }
    return Source(name, digest, tuple(tables), tuple(notices), about)


def _read_file(file: Upload, mapper: Mapper) -> list[Table]:
    if is_workbook(file.content):
        grids, notices = read_workbook(file.content, file.name, as_list(mapper.reading.get("series")))
        mapper.notices += notices
        return read_grids(grids, file.name, mapper)
    text = decode(file.content, file.name, mapper.reading.get("encoding"))
    head = text[:4000].lstrip()
    if "urn:schemas-microsoft-com:office:spreadsheet" in head and "<html" not in head.lower():
        raise InputError(f"{file.name}: this is an XML spreadsheet of Excel 2003. Save it again as xlsx or CSV.")
    if re.match("MIME-Version:", head):
        raise InputError(f"{file.name}: this is a web archive (MHTML). Open it in Excel, and save it as xlsx or CSV.")
    if head.startswith("<") and re.search(r"(?i)<(?:!doctype html|html|table|meta|body)\b", head):
        from viscofit.readers.markup import read_html

        return read_grids([read_html(text, file.name)], file.name, mapper)
    if re.match(r"<\?xml|<!|<(\w+:)?DataReport", head):
        from viscofit.readers.thermoml import read_thermoml

        tables, notices = read_thermoml(text.lstrip(), file.name)
        mapper.notices += notices
        return tables
    return read_grids([read_text(text, file.name)], file.name, mapper)


def _check_choices(name: str, tables: list[Table], mapper: Mapper) -> None:
    """A choice of a column or a unit that found nothing is a mistake, and passing over it would hide that."""
    for choice in mapper.unused_choices():
        headers = dict.fromkeys(repr(header) for t in tables for header in [*map(t.header, t.headers), *t.others])
        text = f"{name}: the headers are {listing(headers, 20) or 'none'}."
        raise InputError(text, remedy("{} matches no column.", choice))
