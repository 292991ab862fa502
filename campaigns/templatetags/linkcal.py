"""Numbers and dates in templates."""

import re
from collections.abc import Sequence
from typing import Any

from django import template
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from processing import wording
from processing.formats.cggtts.delay_lines import label_of
from processing.physics.timescales import calendar_of
from processing.report.annexes import as_typed
from processing.stability.workbench import noise_name
from processing.tracks.position import local_text
from processing.version import __version__

register = template.Library()
register.filter("duration", wording.duration)
register.filter("mjd", wording.mjd_text)
register.filter("day_ranges", wording.day_ranges)
register.filter("as_typed", as_typed)
register.filter("local_text", local_text)
register.filter("with_exponent", wording.with_exponent)
register.filter("noise_name", noise_name)
register.filter("counted", wording.counted)
register.filter("delay_label", label_of)


@register.filter
def rounded(value: float | None, uncertainty: float | None) -> str:
    """Returns a value rounded to the last place of its uncertainty."""
    return wording.rounded(value, uncertainty).replace("-", "−")


@register.filter
def uncertainty(value: float | None) -> str:
    """Returns an uncertainty rounded to two significant digits."""
    return wording.rounded(value, value)


@register.filter
def number(value: Any) -> str:
    """Returns a number as it was entered, or a dash if there is none."""
    return "–" if value in (None, "") else f"{value:.12g}".replace("-", "−")


@register.filter
def minus(text: str) -> str:
    """Returns the text with true minus signs in place of hyphens between words."""
    return text.replace(" - ", " − ")


@register.filter
def percent(share: float) -> str:
    """Returns a share of 1 as a percentage, without the sign."""
    return f"{100 * share:.1f}"


@register.filter
def calendar(mjd: float) -> str:
    """Returns an MJD as a calendar date, with the time unless it is midnight."""
    return f"{calendar_of(mjd):%Y-%m-%d %H:%M}".removesuffix(" 00:00")


@register.filter
def plain(value: Any) -> str:
    """Returns a value of the audit trail as text."""
    if isinstance(value, dict):
        return value.get("name") or ", ".join(f"{key} {plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(plain, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value)
    if value in (None, ""):
        return "none"
    return str(value)


@register.simple_tag
def when(start_mjd: float, end_mjd: float | None = None) -> SafeString:
    """Returns HTML that shows a time or an interval both as MJD and as calendar date."""
    mjds = [start_mjd] if end_mjd is None else [start_mjd, end_mjd]
    return format_html(
        '<span class="when">MJD {}<small>{}</small></span>',
        " to ".join(wording.mjd_text(round(mjd, 4)) for mjd in mjds),
        " to ".join(map(calendar, mjds)),
    )


@register.simple_tag
def software_version() -> str:
    """Returns the version of Linkcal."""
    return __version__


@register.filter
def dof(value: float | None) -> str:
    """Returns a number of degrees of freedom as text."""
    return wording.degrees_of_freedom(value)


@register.filter
def with_kinds(cells: Sequence[str], kinds: str) -> list[tuple[str, str]]:
    """Pairs each cell of a table's row with the letter that says its column's kind."""
    return list(zip(cells, kinds, strict=True))


@register.filter
def subscripts(text: str) -> SafeString:
    """Returns the text as HTML in which u_a and u_b have true subscripts."""
    return mark_safe(re.sub(r"\bu_([ab])\b", r"u<sub>\1</sub>", escape(text)))
