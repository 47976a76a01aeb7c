"""Telling a file's format, and sending it to its reader."""

from phasequbo.compiler.problem import Problem
from phasequbo.files import building, containers, edges, numpy_files, source
from phasequbo.files.request import Request
from phasequbo.files.table import Table


def problem_in(name: str, data: bytes, request: Request) -> Problem:
    """The problem that a file's bytes state."""
    name = name.lower().removesuffix(".gz")
    if data.startswith(b"\x93NUMPY"):
        found = numpy_files.npy_variables(data, request)
    elif data.startswith(b"PK") and data[2:4] in (b"\x03\x04", b"\x05\x06"):
        found = numpy_files.npz_variables(data, request)
    else:
        return _from_text(name, data, request)
    return building.from_matrices(containers.choose(found, request), request)


def _from_text(name: str, data: bytes, request: Request) -> Problem:
    text, _ = source.as_text(data, request)
    if request.kind == "mimo" or request.variables:
        raise ValueError("a text file has no named variables such as H and r; use .npz or .mat")
    table = Table(text)
    return building.from_edges(
        edges.read_edges(table, request),
        request,
        maybe_qubo=name.endswith((".sparse", ".qubo")),
        dimacs=edges.is_dimacs(table),
    )
