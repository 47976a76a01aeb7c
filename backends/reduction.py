"""The form that exact methods search: no linear term, so that every rotation is as good."""

from dataclasses import replace

from phasequbo.compiler.arrays import Array
from phasequbo.compiler.gain import Gain


def reduced(gain: Gain) -> Gain:
    """A gain z*Cz with the same optimum.

    For real C and m = 4, write (1 + i)z = u + iv with u, v in {-1, 1}. Then z*Cz is the mean of
    u'Cu and v'Cv, so some optimum has u = v, and m = 2 is enough.
    """
    form = gain.homogenised()
    return replace(form, m=2) if gain.m == 4 and form.couplings.dtype.kind == "f" else form


def restored(gain: Gain, form: Gain, indices: Array) -> Array:
    """The indices of ``gain`` that match ``indices`` of its homogenised or reduced ``form``."""
    if form.n > gain.n:
        indices = (indices[:-1] - indices[-1]) % form.m
    return indices * (gain.m // form.m)
