"""The title and column names above an edge list."""

import re

from phasequbo.files import numbers
from phasequbo.files.table import Row

_ROLES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"source|src|from|head|start|u|i|row|(node|vertex|v)[ _]?[1a]",
        r"target|dst|dest|destination|to|tail|end|v|j|col|column|(node|vertex|v)[ _]?[2b]",
        r"weights?|w|value",
    )
]


def named_columns(row: Row) -> list[int] | None:
    """The places of the source, the target and any weight, if the row names them."""
    found = [
        next((place for place, cell in enumerate(row.cells) if role.fullmatch(cell)), None)
        for role in _ROLES
    ]
    if found[0] is None or found[1] is None:
        return None
    places = [place for place in found if place is not None]
    # With no column that says so, every other one must pass for the weight.
    others = [place for place, cell in enumerate(row.cells) if cell and place not in places]
    return places if len(places) == 3 else places + others


def preamble(head: list[Row], header: bool | None) -> tuple[int, list[int] | None]:
    """How many rows hold a title or column names, and which columns to use if not all."""

    def shape(row: Row) -> tuple[bool, ...]:
        return tuple(map(numbers.is_number, row.cells))

    last, skipped = shape(head[-1]), 0
    for row in head[:-1]:
        kinds, columns = shape(row), named_columns(row)
        if columns and header is not False and len(last) >= len(columns) - 1:
            return skipped + 1, None if columns == [*range(len(row.cells))] else columns
        wordy = not all(kinds) and not (kinds[:1] == (True,) and len(kinds) == len(last))
        numbered = all(all(shape(other)[:2]) for other in head[skipped + 1 :][-5:])
        title = len(kinds) not in (2, 3) or (len(last) == 3 and kinds[2:] != (True,))
        if not wordy or not (title or (numbered and not any(kinds[1:2]))):
            break
        skipped += 1
    indexed = skipped and not head[skipped - 1].cells[0] and len(last) > 2
    return skipped, [*range(1, len(last))] if indexed else None


def picked(row: Row, columns: list[int] | None) -> Row:
    """The row's cells in these columns."""
    if columns is None:
        return row
    return row._replace(cells=["".join(row.cells[place : place + 1]) for place in columns])
