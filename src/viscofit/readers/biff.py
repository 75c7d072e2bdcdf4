"""The errors, styles and hidden rows of an xls workbook, from its records ([MS-XLS]) in a compound file ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

from viscofit.readers.archives import Extras
from viscofit.readers.styles import BUILT_IN_PERCENTAGES, Look, is_percentage

_BOUND_SHEET, _END, _ROW, _BOOL_OR_ERROR, _FORMULA = 0x85, 0x0A, 0x208, 0x205, 0x06
_FONT, _FORMAT, _STYLE, _SEVERAL_NUMBERS = 0x31, 0x41E, 0xE0, 0xBD
# A number, a short number, a text and a formula, which all begin with their row, column and style.
_CELLS = (0x203, 0x27E, 0xFD, _FORMULA)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_HIDDEN, _STRUCK = 0x20, 0x08
_LAST_SECTOR = 0xFFFFFFFA
# Shorter streams lie in the file's mini stream, in sectors of 64 bytes.
_MINI_STREAM_BELOW = 4096


def inspect_biff(content: bytes) -> dict[int, Extras]:
    """Each sheet's extras, by its place among the sheets."""
    stream = _workbook_stream(content)
    starts = [int.from_bytes(data[:4], "little") for kind, data in _records(stream, 0) if kind == _BOUND_SHEET]
    looks = _looks(stream)
    return {index: _sheet_extras(stream, start, looks) for index, start in enumerate(starts[:1000])}


def _looks(stream: bytes) -> dict[int, Look]:
    struck: list[bool] = []
    percentages, looks = set(BUILT_IN_PERCENTAGES), dict[int, Look]()
    for kind, data in _records(stream, 0):
        if kind == _FONT and len(data) > 2:
            # No font has the number 4.
            struck += [bool(data[2] & _STRUCK)] * (2 if len(struck) == 4 else 1)
        elif kind == _FORMAT and is_percentage(data[5:].replace(b"\0", b"").decode("latin-1")):
            percentages.add(int.from_bytes(data[:2], "little"))
        elif kind == _STYLE and len(data) > 3:
            font, number_format = struct.unpack_from("<HH", data)
            looks[len(looks)] = Look(font < len(struck) and struck[font], number_format in percentages)
    return looks


def _styles_of_cells(kind: int, data: bytes) -> Iterator[tuple[tuple[int, int], int]]:
    if kind in (*_CELLS, _SEVERAL_NUMBERS) and len(data) >= 6:
        row, column = struct.unpack_from("<HH", data)
        offsets = range(4, len(data) - 2, 6) if kind == _SEVERAL_NUMBERS else [4]
        for count, offset in enumerate(offsets):
            yield (row, column + count), int.from_bytes(data[offset : offset + 2], "little")


def _sheet_extras(stream: bytes, start: int, looks: dict[int, Look]) -> Extras:
    extras = Extras()
    for kind, data in _records(stream, start):
        for place, style in _styles_of_cells(kind, data):
            extras.note_look(place, looks.get(style, Look()))
        if kind == _ROW and len(data) > 12 and data[12] & _HIDDEN:
            extras.hidden_rows.add(int.from_bytes(data[:2], "little"))
        elif kind == _BOOL_OR_ERROR and data[7:8] == b"\1":
            extras.errors[struct.unpack_from("<HB", data)] = _ERRORS.get(data[6], "#ERROR!")
        elif kind == _FORMULA and data[6:7] == b"\2" and data[12:14] == b"\xff\xff":
            extras.errors[struct.unpack_from("<HB", data)] = _ERRORS.get(data[8], "#ERROR!")
    return extras


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _END:
            return
        yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    pieces: list[bytes] = []
    while sector < len(table) and len(pieces) <= len(sectors) // size:
        pieces.append(sectors[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(pieces)


def _workbook_stream(content: bytes) -> bytes:
    size = 4096 if content[30] == 12 else 512
    sectors, header = content[size:], _numbers(content[:512])
    directory, mini_table, more, places = header[12], header[15], header[17], header[19:]
    most = len(sectors) // size
    while more <= _LAST_SECTOR and len(places) < most:
        *listed, more = _numbers(sectors[more * size : (more + 1) * size])
        places += listed
    table = _numbers(b"".join(sectors[place * size : (place + 1) * size] for place in places[:most]))
    entries = _chain(sectors, size, table, directory)
    for offset in range(0, len(entries) - 127, 128):
        name = entries[offset : offset + 64].decode("utf-16-le", "replace").partition("\0")[0]
        start, length = struct.unpack_from("<II", entries, offset + 116)
        if name.lower() not in ("workbook", "book"):
            continue
        if length >= _MINI_STREAM_BELOW:
            return _chain(sectors, size, table, start)
        mini = _chain(sectors, size, table, struct.unpack_from("<I", entries, 116)[0])
        return _chain(mini, 64, _numbers(_chain(sectors, size, table, mini_table)), start)
    return b""
