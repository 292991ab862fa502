"""The unit of a typed series is asked for and never guessed, but a file that names another is refused."""

import re

from processing.errors import InputError
from processing.formats.series.reader import Series
from processing.numerics.arrays import Floats

NS_PER_UNIT = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0, "ps": 1e-3}
_NAMED = re.compile(r"(?<![A-Za-z])(s|ms|[uμµ]s|ns|ps)(?![A-Za-z/])")


def in_ns(series: Series, unit: str) -> Floats:
    """Returns the series' values in ns, from the `unit` that the user has given."""
    if unit not in NS_PER_UNIT:
        raise InputError(f'"{unit}" is not a unit of time.', remedy=f"Use one of {', '.join(NS_PER_UNIT)}.")
    if series.unit is not None and series.unit not in NS_PER_UNIT:
        raise InputError(f'Its column "{series.title}" does not hold times.', file=series.name)
    named = {re.sub("[μµ]", "u", name) for name in _NAMED.findall(series.title)}
    if named and unit not in named:
        raise InputError(
            f'Its title "{series.title}" names another unit than {unit}.', remedy="Choose that one.", file=series.name
        )
    return series.values * NS_PER_UNIT[unit]
