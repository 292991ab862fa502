"""Numbers and lists as people read them, alike on the command line, the pages and the report."""

import math
import re
from collections.abc import Iterable


def decimals_for(uncertainty: float | None) -> int:
    """Returns the decimal places that show two significant digits of an uncertainty (GUM 7.2.6)."""
    if not uncertainty or not math.isfinite(uncertainty):
        return 3
    two_digits = float(f"{abs(uncertainty):.1e}")  # 0.0996 has its two digits at 0.10
    return min(max(1 - math.floor(math.log10(two_digits)), 0), 4)


def rounded(value: float | None, uncertainty: float | None) -> str:
    """Returns the value as text, to the last place of its uncertainty."""
    return "n/a" if value is None else f"{value:z.{decimals_for(uncertainty)}f}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Returns the number with its noun, such as `1 line` or `3 lines`."""
    if number == 1:
        return f"{number} {noun}"
    return f"{number} {plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 6) -> str:
    """Returns the items as `a, b and c`, cut short after `most` of them."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def day_ranges(days: Iterable[int]) -> str:
    """Returns the days as a text such as `MJD 60302 to 60304 and 60310`."""
    runs: list[list[int]] = []
    for day in sorted(set(days)):
        if runs and day == runs[-1][1] + 1:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    return "MJD " + listed(first if first == last else f"{first} to {last}" for first, last in runs)


def mjd_text(mjd: float) -> str:
    """Returns an MJD as text, to better than a second and without trailing zeros."""
    return f"{mjd:.6f}".rstrip("0").rstrip(".")


def duration(seconds: float) -> str:
    """Returns a duration as text, in days, hours or minutes."""
    if seconds >= 0.98 * 86400:
        return f"{seconds / 86400:.1f} d"
    if seconds >= 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min"


def printable(text: str) -> str:
    """Returns the text without the control characters and broken code points that damaged files bring."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter.isspace() else "\ufffd" for letter in text)


def degrees_of_freedom(dof: float | None) -> str:
    """Returns the degrees of freedom as text. None stands for infinitely many."""
    if dof is None:
        return "∞"
    if dof > 999:
        return "> 999"
    return f"{dof:.3g}"


def safe_name(text: str) -> str:
    """Returns a user's text as one harmless part of a path."""
    return re.sub(r"[^\w.+-]+", "_", text).strip("._-")[-70:] or "file"


def with_exponent(value: float, uncertainty: float) -> str:
    """Returns a value and its uncertainty as a text such as `(4.87 ± 0.12)e-15`."""
    exponent = math.floor(math.log10(max(abs(value), uncertainty) or 1))
    scaled, u = value / 10**exponent, uncertainty / 10**exponent
    return f"({rounded(scaled, u)} ± {rounded(u, u)})e{exponent}"
