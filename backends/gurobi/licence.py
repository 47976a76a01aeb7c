"""Gurobi's environment, with its licence errors put in our users' terms."""

from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy as gp

# The licence bundled with gurobipy stops here for quadratic models.
_BUNDLED_LIMIT = 200
_INSTEAD = 'backend="exact" for a proof or backend="anneal" for a good answer'


@contextmanager
def licensed_model(variables: int, description: str) -> Iterator[gp.Model]:
    """An empty, silent model, in an environment whose licence allows that many variables."""
    try:
        with gp.Env(params={"OutputFlag": 0}) as env:
            if variables > _BUNDLED_LIMIT:
                _probe(env)
            with gp.Model(env=env) as model:
                yield model
    except gp.GurobiError as error:
        size = f"{description} has {variables:,} variables"
        if error.errno == gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ValueError(
                f"{size}, but this Gurobi licence allows {_BUNDLED_LIMIT} in a quadratic model. "
                f"Use {_INSTEAD}, or install a full Gurobi licence"
            ) from error
        if error.errno == gp.GRB.Error.NO_LICENSE:
            raise ValueError(
                f"Gurobi's licence is missing or has expired ({error}); {size}. Upgrade gurobipy "
                f"to renew its bundled licence (up to {_BUNDLED_LIMIT} variables), install a "
                f"full licence, or use {_INSTEAD}"
            ) from error
        raise


def _probe(env: gp.Env) -> None:
    """Meet a size limit on a trivial model, before any time goes into the real one."""
    with gp.Model(env=env) as model:
        bits = model.addVars(_BUNDLED_LIMIT + 1, vtype=gp.GRB.BINARY)
        model.setObjective(bits[0] * bits[1])
        model.optimize()
