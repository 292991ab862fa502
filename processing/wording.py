"""Numbers and lists as people read them, alike on the command line, the pages and the report."""

import math
import re
from collections.abc import Iterable


def decimals_for(uncertainty: float | None) -> int:
    """Decimal places that show two significant digits of an uncertainty (GUM 7.2.6)."""
    if not uncertainty or not math.isfinite(uncertainty):
        return 3
    rounded = float(f"{abs(uncertainty):.1e}")  # 0.0996 has its two digits at 0.10
    return min(max(1 - math.floor(math.log10(rounded)), 0), 4)


def rounded(value: float | None, uncertainty: float | None) -> str:
    """A value to the last place of its uncertainty."""
    return "n/a" if value is None else f"{value:z.{decimals_for(uncertainty)}f}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 6) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def day_ranges(days: Iterable[int]) -> str:
    """`MJD 60302 to 60304 and 60310`."""
    runs: list[list[int]] = []
    for day in sorted(set(days)):
        if runs and day == runs[-1][1] + 1:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return "MJD " + listed(first if first == last else f"{first} to {last}" for first, last in runs)


def mjd_text(mjd: float) -> str:
    """An MJD to better than a second, without trailing zeros."""
    return f"{mjd:.6f}".rstrip("0").rstrip(".")


def duration(seconds: float) -> str:
    if seconds >= 0.98 * 86400:
        return f"{seconds / 86400:.1f} d"
    return f"{seconds / 3600:.1f} h" if seconds >= 3600 else f"{seconds / 60:.0f} min"


def printable(text: str) -> str:
    """Without the control characters and broken code points that damaged files and odd file names bring."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c.isspace() else "\ufffd" for c in text)


def degrees_of_freedom(dof: float | None) -> str:
    return "∞" if dof is None else "> 999" if dof > 999 else f"{dof:.3g}"


def safe_name(text: str) -> str:
    """Users' text as one harmless part of a path."""
    return re.sub(r"[^\w.+-]+", "_", text).strip("._-")[-70:] or "file"


def with_exponent(value: float, uncertainty: float) -> str:
    """`(4.87 ± 0.12)e-15`."""
    exponent = math.floor(math.log10(max(abs(value), uncertainty) or 1))
    scaled, u = value / 10**exponent, uncertainty / 10**exponent
    return f"({rounded(scaled, u)} ± {rounded(u, u)})e{exponent}"
