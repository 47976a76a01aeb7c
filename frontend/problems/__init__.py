"""Problems built from an application's own data. A result's ``answer`` is in its terms."""

from phasequbo.problems.cuts import max_cut
from phasequbo.problems.detection import Transmission, mimo, random_mimo
from phasequbo.problems.spins import potts, random_potts

__all__ = ["Transmission", "max_cut", "mimo", "potts", "random_mimo", "random_potts"]
