"""The title and column names above an edge list."""

import re
import warnings

from phasequbo.files import numbers
from phasequbo.files.grid import is_counting
from phasequbo.files.table import ERROR_VALUE, Row

_THING = r"(?:node|vertex|v|id|name|index|site|spin|item|user|person|city|gene|protein)"
_SOURCE, _TARGET, _WEIGHT, _REMARK = (
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:{_THING}[ _.]?)?(?:source|src|from|head|start|origin)(?:[ _.]?{_THING})*"
        rf"|u|i|row|{_THING}[ _]?[1a]",
        rf"(?:{_THING}[ _.]?)?(?:target|dst|dest|destination|to|tail|end)(?:[ _.]?{_THING})*"
        rf"|v|j|col|column|{_THING}[ _]?[2b]",
        r"(?:edge[ _.]?)?(?:weights?|w|j|q|val|value|cost|capacity|coupling|strength)",
        r"(?:edge[ _.]?)?(?:id|key|index|label|name|type|year|date|time|timestamp)|unnamed: 0",
    )
)
MISSING = re.compile(rf"{ERROR_VALUE.pattern}|(?i:n/?a|<na>|nan|null|none|\?)")


def named_ends(row: Row, head: list[Row]) -> list[int] | None:
    """The places of the source and the target, if the row names them and is not itself an edge."""
    places = [
        next((place for place, cell in enumerate(row.cells) if role.fullmatch(cell)), -1)
        for role in (_SOURCE, _TARGET)
    ]
    if -1 in places or any(numbers.is_number(cell) for cell in row.cells if not cell.isalpha()):
        return None
    stems = [*map(_stem, row.cells)]
    if stems.count(stems[places[0]]) > 2:
        return None  # V1, V2 and V3 name any table's columns.
    may_be_edge = len(stems) == 2 and stems[0].lower() not in ("source", "from")
    if may_be_edge and {*stems} & {*map(_stem, _nodes_below(row, head))}:
        return None  # As in "v1 v2" above "v2 v3".
    return places


def _stem(name: str) -> str:
    return name.rstrip("0123456789")


def _nodes_below(row: Row, head: list[Row]) -> set[str]:
    return {cell for other in head if other.line > row.line for cell in other.cells[:2]}


def _weight_column(row: Row, ends: list[int], below: list[Row]) -> list[int]:
    others = {place: cell for place, cell in enumerate(row.cells) if cell and place not in ends}
    if named := [place for place, cell in others.items() if _WEIGHT.fullmatch(cell)]:
        return [min(named, key=lambda place: "weight" not in others[place].lower())]
    numeric = [
        place
        for place, cell in others.items()
        if not _REMARK.fullmatch(cell)
        and any(numbers.is_number(picked(edge, [place]).cells[0]) for edge in below)
    ]
    if len(numeric) > 1:
        raise ValueError(
            f"line {row.line}: either {others[numeric[0]]!r:.40} or {others[numeric[1]]!r:.40} "
            'may hold the weights; name that column "weight"'
        )
    if numeric:
        warnings.warn(
            f"line {row.line}: the column {others[numeric[0]]!r:.40} is read as the weights; "
            'name it "weight" if that is right, or else remove it',
            stacklevel=7,
        )
    return numeric


def preamble(head: list[Row], header: bool | None) -> tuple[int, list[int] | None]:
    """How many rows hold a title or column names, and which columns to use if not all."""

    def shape(row: Row) -> tuple[bool, ...]:
        return tuple(map(numbers.is_number, row.cells))

    def is_edge(row: Row) -> bool:
        """Whether its words name a node that is used again, or a weight that is missing."""
        words = {cell for cell in row.cells[:2] if not numbers.is_number(cell)}
        gap = len(row.cells) == 3 and MISSING.fullmatch(row.cells[2])
        return len(row.cells) in (2, 3) and bool(gap or words & _nodes_below(row, head))

    last, skipped = shape(head[-1]), 0
    for number, row in enumerate(head[:-1]):
        kinds, ends = shape(row), named_ends(row, head)
        if ends and header is not False and len(last) > max(ends):
            columns = ends + _weight_column(row, ends, head[number + 1 :])
            return number + 1, None if columns == [*range(len(row.cells))] else columns
        titled = header is not False and named_ends(head[number + 1], head) and not all(kinds)
        by_pandas = not row.cells[0] and is_counting(row.cells[1:]) and len(kinds) == len(last)
        wordy = not all(kinds) and not (kinds[:1] == (True,) and len(kinds) == len(last))
        numbered = all(all(shape(other)[:2]) for other in head[number + 1 :][-5:])
        title = len(kinds) not in (2, 3) or (len(last) == 3 and kinds[2:] != (True,))
        skippable = by_pandas or (wordy and (titled or title or (numbered and not any(kinds[1:2]))))
        if is_edge(row) or not skippable:
            break
        skipped += 1
    indexed = skipped and not head[skipped - 1].cells[0] and len(last) > 2
    return skipped, [*range(1, len(last))] if indexed else None


def picked(row: Row, columns: list[int] | None) -> Row:
    """The row's cells in these columns."""
    if columns is None:
        return row
    return row._replace(cells=["".join(row.cells[place : place + 1]) for place in columns])
