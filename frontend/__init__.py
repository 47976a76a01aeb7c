"""Quadratic optimisation over roots of unity: compile to QUBOs, solve, decode to phases.

The public interface is the names in ``__all__``, here and in `phasequbo.problems`.
"""

from phasequbo import problems
from phasequbo.backends.result import Result
from phasequbo.backends.solve import solve
from phasequbo.compiler.model import Model, compile
from phasequbo.compiler.problem import Problem
from phasequbo.compiler.samples import Samples
from phasequbo.files import read

__version__ = "0.1.0"
__all__ = ["Model", "Problem", "Result", "Samples", "compile", "problems", "read", "solve"]
