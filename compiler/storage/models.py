"""Saving and loading models, embedded or not."""

import os
from dataclasses import fields
from typing import IO, Any

import dimod
import numpy as np

from phasequbo.compiler.arrays import freeze
from phasequbo.compiler.hardware.device import Device
from phasequbo.compiler.hardware.embedded import EmbeddedModel, assemble, logical, parts_of
from phasequbo.compiler.hardware.layout import Layout
from phasequbo.compiler.model import Model, code_of
from phasequbo.compiler.problem import KINDS, Problem, labelled
from phasequbo.compiler.storage import archive


def save(saved: Model | EmbeddedModel, path: str | os.PathLike[str]) -> None:
    model = logical(saved)
    linear, (rows, columns, values), offset, *_ = model.bqm.to_numpy_vectors(
        range(model.bqm.num_variables)
    )
    problem = model.problem
    tree = {
        "problem": {**_fields(problem), "kind": problem._kind},
        "application": {name: getattr(problem, "_" + name) for name in problem._saved},
        "labels": getattr(problem, "_labels", None),
        "encoding": model.encoding,
        "penalty": model.penalty,
        "fixed_phase": model.fixed_phase,
        "bqm": {
            **{"vartype": model.bqm.vartype.name, "offset": offset, "linear": linear},
            **{"rows": rows, "columns": columns, "values": values},
        },
    }
    if isinstance(saved, EmbeddedModel):
        owners, device, layout = parts_of(saved)
        tree |= {"owners": owners, "device": _fields(device), "layout": _fields(layout)}
    archive.write(path, tree)


def load(path: str | os.PathLike[str]) -> Any:
    """The `Model` or `EmbeddedModel` that was saved to a file. It needs no extra."""
    with open(os.path.expanduser(path), "rb") as file:
        try:
            return load_from(file)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None


def load_from(file: IO[bytes]) -> Model | EmbeddedModel:
    try:
        tree = archive.read(file)
        model = _model(tree)
        if "device" not in tree:
            return model
        owners = tree["owners"]
        if not np.array_equal(np.unique(owners), np.arange(model.bqm.num_variables)):
            raise ValueError("the chains do not match the variables")
        return assemble(model, owners, Device(**tree["device"]), Layout(**tree["layout"]))
    except archive.UnreadableError:
        raise
    except (*archive.DAMAGE, OSError) as error:
        raise ValueError(
            f"the model file is truncated or damaged ({error}); copy or save it again"
        ) from None


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _model(tree: dict[str, Any]) -> Model:
    name = tree["problem"].pop("kind")
    if name not in KINDS:
        raise archive.UnreadableError(f"it holds a problem of kind {name!r}; upgrade phasequbo")
    problem = KINDS[name].__new__(KINDS[name])
    Problem.__init__(problem, **tree["problem"])
    vars(problem).update({"_" + field: tree["application"][field] for field in problem._saved})
    labelled(problem, tree["labels"])
    part, penalty = tree["bqm"], tree["penalty"]
    ends = np.concatenate([part["rows"], part["columns"]])
    if len(ends) and not 0 <= ends.min() <= ends.max() < len(part["linear"]):
        raise ValueError("a coupler joins variables that do not exist")
    couplers = part["rows"], part["columns"], part["values"]
    bqm = dimod.BinaryQuadraticModel.from_numpy_vectors(
        part["linear"], couplers, part["offset"], part["vartype"]
    )
    freeze(penalty)
    model = Model(problem, tree["encoding"], penalty, bqm, tree["fixed_phase"])
    phases = problem.n - (model.fixed_phase is not None)
    if bqm.num_variables != phases * code_of(model).width:
        raise ValueError("the BQM does not match the problem")
    return model
