"""Linkcal's computations. The names in `__all__` are the public interface; the modules below are internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from processing.version import __version__ as __version__

__all__ = [
    "InputError",
    "calibrate",
    "ccd",
    "deviation",
    "inspect",
    "link",
    "make_cggtts",
    "orbit_clock",
    "raw_differences",
    "read_cggtts",
    "read_series",
    "solve_ppp",
]

if TYPE_CHECKING:
    from processing.api import (
        InputError,
        calibrate,
        ccd,
        inspect,
        link,
        make_cggtts,
        orbit_clock,
        raw_differences,
        read_cggtts,
        read_series,
        solve_ppp,
    )
    from processing.stability.deviations import deviation


def __getattr__(name: str) -> Any:
    """Returns a public function, which is loaded on first use so that a command pays only for what it needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "processing.stability.deviations" if name == "deviation" else "processing.api"
    return getattr(import_module(module), name)
