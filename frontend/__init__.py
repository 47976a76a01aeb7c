"""Quadratic optimisation over roots of unity: compile to QUBOs, solve, decode to phases.

The public interface is the names in ``__all__``, here and in `problems` and `plot`.
"""

from phasequbo import plot, problems
from phasequbo.backends.bounds import bound
from phasequbo.backends.bounds.result import Bound
from phasequbo.backends.rehearsal import RehearsalSampler
from phasequbo.backends.result import Result
from phasequbo.backends.solve import solve
from phasequbo.comparison import compare
from phasequbo.comparison.table import Comparison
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
    "Comparison",
    "EmbeddedModel",
    "Model",
    "Polynomial",
    "Problem",
    "RehearsalSampler",
    "Result",
    "Samples",
    "bound",
    "compare",
    "compile",
    "embed",
    "load",
    "plot",
    "problems",
    "read",
    "solve",
]
