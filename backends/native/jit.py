"""Compiling kernels with numba: cached on disk, free of the GIL, and announced.

numba notices a change only in a kernel's own file. The Makefile therefore drops the cache
whenever any source file changes.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Sums may be reordered and fused. Infinity and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def kernel(function: _Function) -> _Function:
    """A function that only other kernels call, and that makes no arrays.

    It runs without numba's reference counts, which would take most of an inner loop's time.
    """
    return cast(_Function, numba.njit(_nrt=False, **_INNER)(function))


def inlined(function: _Function) -> _Function:
    """A small `kernel` for inner loops."""
    return cast(_Function, numba.njit(_nrt=False, forceinline=True, **_INNER)(function))


def allocating(function: _Function) -> _Function:
    """A `kernel` that may make arrays."""
    return cast(_Function, numba.njit(_nrt=True, **_INNER)(function))


def entry(*arguments: Any) -> Callable[[_Function], _Function]:
    """A kernel that Python calls. It is loaded or compiled at once, for these types alone."""

    def compiled(function: _Function) -> _Function:
        with event.install_listener("numba:compile", _Announcer()):
            try:
                jitted = numba.njit(cache=True, **_OPTIONS)(function)
            except RuntimeError:  # No folder can be written, so each process compiles anew.
                jitted = numba.njit(**_OPTIONS)(function)
            jitted.compile(arguments)
        jitted.disable_compile()
        return cast(_Function, jitted)

    return compiled


def given(dtype: Any, dimensions: int = 1) -> Any:
    """The type of a contiguous array that a kernel only reads."""
    return numba.types.Array(dtype, dimensions, "C", readonly=True)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, event: Any) -> None:
        _announce()

    def on_end(self, event: Any) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger("phasequbo").warning(
        "phasequbo is compiling its kernels for this machine. That takes up to a minute, once."
    )
