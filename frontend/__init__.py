"""Quadratic optimisation over roots of unity: compile to QUBOs, solve, decode to phases.

The public interface is the names in ``__all__``, here and in `phasequbo.problems`.
"""

from phasequbo import problems
from phasequbo.backends.bounds import bound
from phasequbo.backends.bounds.result import Bound
from phasequbo.backends.rehearsal import RehearsalSampler
from phasequbo.backends.result import Result
from phasequbo.backends.solve import solve
from phasequbo.compiler.hardware.embedded import EmbeddedModel, embed
from phasequbo.compiler.model import Model, compile
from phasequbo.compiler.polynomial import Polynomial
from phasequbo.compiler.problem import Problem
from phasequbo.compiler.samples import Samples
from phasequbo.compiler.storage.models import load
from phasequbo.files import read

__version__ = "0.1.0"
__all__ = [
    "Bound",
    "EmbeddedModel",
    "Model",
    "Polynomial",
    "Problem",
    "RehearsalSampler",
    "Result",
    "Samples",
    "bound",
    "compile",
    "embed",
    "load",
    "problems",
    "read",
    "solve",
]
