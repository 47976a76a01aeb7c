"""Telling a matrix from an edge list. Only one of at most three columns can be either."""

import numpy as np

from phasequbo.files import edges, numbers
from phasequbo.files.grid import Grid
from phasequbo.files.headings import named_ends
from phasequbo.files.request import Request
from phasequbo.files.table import Table


def as_grid(table: Table, request: Request) -> Grid | None:
    """The table as a matrix, or None if it is an edge list."""
    head = table.head
    narrow = all(sum(map(bool, row.cells)) <= 4 for row in head[len(head) // 2 :])
    if table.attributes or (narrow and len(head) > 20):
        return None
    grid = Grid(table, request)
    if grid.header and named_ends(grid.header, head) and not _resembles_matrix(grid):
        return grid if grid.index == grid.header.cells[-grid.width :] else None
    if any(named_ends(row, head) for row in head[:2]) and grid.height != grid.width:
        return None
    if not narrow or grid.width > 3:
        return grid
    rows, first = [row.cells for row in grid.rows()], head[0].cells
    raw = [row.cells for row in head[-len(rows) :]]
    square = grid.height == grid.width
    names = sum(bool(c) and not numbers.is_number(c) for cells in raw for c in cells[1:2])
    if 2 * names > len(raw) or (not square and (names or (grid.index and not grid.header))):
        return None
    nodes = all(len(cells) > 1 and all(map(edges.NODE.fullmatch, cells[:2])) for cells in rows)
    if not nodes or any("j" in cell or "i" in cell for cells in rows for cell in cells):
        # Under the line "nodes edges" it is an edge list with a fault.
        sized = len(first) == 2 < len(raw[-1]) and all(map(edges.NODE.fullmatch, first))
        return None if sized and not (square and len(set(map(len, rows))) == 1) else grid
    if not square or any(len(cells) != grid.width for cells in rows):
        return None
    return grid if _is_matrix(grid, table, request) else None


def _resembles_matrix(grid: Grid) -> bool:
    """Whether a table under names that edge lists use, such as i, j, k, may still be a matrix."""
    short = grid.header is not None and max(map(len, grid.header.cells)) <= 2
    if grid.height != grid.width or not (short or grid.width > 3):
        return False
    if grid.width > 20:
        return True
    rows = [row.cells for row in grid.rows()]
    if not all(len(cells) == grid.width and all(map(numbers.is_number, cells)) for cells in rows):
        return False
    nodes = all(edges.NODE.fullmatch(cell) for cells in rows for cell in cells[:2])
    return not nodes or rows == [list(column) for column in zip(*rows, strict=True)]


def _is_matrix(grid: Grid, table: Table, request: Request) -> bool:
    """Whether a square table whose first two columns could be nodes is a matrix."""
    rows, above = list(grid.rows()), table.head[: -grid.height][-1:]
    counted = bool(above) and all(map(edges.NODE.fullmatch, above[0].cells))
    if counted and len(above[0].cells) == 2 and grid.width == 3:
        return False  # "3 3" and three edges.
    if request.kind == "matrix" or request.symmetrize or grid.index:
        return True
    values = np.real([[numbers.parse(c.replace(",", ".")) or 0 for c in row.cells] for row in rows])
    pairs = [frozenset(pair) for pair in values[:, :2].tolist()]
    pairs += [frozenset(map(float, above[0].cells[:2]))] if grid.header and counted else []
    used = frozenset().union(*pairs)
    connected = min(used) <= 1 and max(used) - min(used) < len(used)
    simple = all(len(pair) == 2 for pair in pairs)
    if not (values == values.T).all():
        triangular = not (np.triu(values, 1).any() and np.tril(values, -1).any())
        if request.kind is not None:
            return triangular and not simple
        if counted or not (connected and simple and triangular):
            return not (connected and simple) and not counted
    elif not (connected and simple and len(set(pairs)) == len(pairs)):
        return request.kind != "max-cut" or not values.diagonal().any()
    elif request.kind is not None or (counted and table.delimiter != ","):
        return False
    raise ValueError(
        f"from line {rows[0].line} on, this may be a matrix or a list of edges; "
        'pass kind="matrix" or kind="max-cut"'
    )
