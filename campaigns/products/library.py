"""The library of products: what it offers a job, and which days it covers."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from django.db.models import Q

from campaigns.models import DataFile, Upload
from campaigns.models.uploads import DataFileQuerySet
from processing.formats import detect

Files = list[list[str]]  # name and SHA-256
_DAILY = (detect.ORBITS, detect.CLOCKS)
_TIMELESS = (detect.ANTEX, detect.BLQ)
_REACH_DAYS = {detect.ORBITS: 0.2, detect.CLOCKS: 0.001, detect.NAVIGATION: 0.2, detect.ERP: 10}  # else 45: biases
_RANKS = ("none", "orbits", "rapid", "final")


@dataclass(frozen=True)
class Product:
    name: str
    sha256: str
    format: str
    first_mjd: float | None
    last_mjd: float | None
    latency: str
    centre: str
    model: str  # of antennas, such as IGS20: what an ANTEX file holds, or what orbits were made with

    @property
    def days(self) -> range:
        """Those of which it has most."""
        return range(math.ceil((self.first_mjd or 0) - 0.25), math.floor((self.last_mjd or 0) + 0.25))


def within_reach(laboratories: Iterable[int | None], visit_id: int | None = None) -> DataFileQuerySet:
    """The site's, these laboratories' own, and those that were dropped on the visit."""
    owners = Q(upload__laboratory=None) | Q(upload__laboratory__in=[pk for pk in laboratories if pk])
    scope = Q(upload__purpose=Upload.Purpose.PRODUCTS) & owners | Q(upload__visit=visit_id or 0)
    return DataFile.objects.usable().filter(scope, is_product=True)


def products_of(files: DataFileQuerySet) -> list[Product]:
    columns = (
        "name",
        "sha256",
        "format",
        "first_mjd",
        "last_mjd",
        "verdict__latency",
        "verdict__centre",
        "verdict__antenna",
    )
    return [Product(*row) for row in files.values_list(*columns)]


def offer(
    days_mjd: Collection[int],
    laboratories: Iterable[int | None],
    visit_id: int | None = None,
    rapid_days: Collection[int] = (),
) -> Files:
    """Whatever may serve these days; the engine chooses among it. On `rapid_days` final products are held back."""
    if not days_mjd:
        return []
    near = Q(format__in=_TIMELESS) | Q(first_mjd__lt=max(days_mjd) + 46, last_mjd__gt=min(days_mjd) - 45)
    found = [one for one in products_of(within_reach(laboratories, visit_id).filter(near)) if _serves(one, days_mjd)]
    held = set(rapid_days) & {
        day for one in found if one.format == detect.ORBITS and one.latency != "final" for day in one.days
    }
    found = [one for one in found if not (one.latency == "final" and held & set(one.days))]
    needed = {one.model for one in found if one.format in _DAILY} - {""}
    if needed and needed <= {one.model for one in found if one.format == detect.ANTEX}:
        found = [one for one in found if one.format != detect.ANTEX or one.model in {"", *needed}]
    return sorted([name, sha256] for sha256, name in {one.sha256: one.name for one in reversed(found)}.items())


def _serves(product: Product, days_mjd: Collection[int]) -> bool:
    if product.first_mjd is None or product.last_mjd is None:
        return True
    reach = _REACH_DAYS.get(product.format, 45)
    return any(product.first_mjd - reach < day + 1 and product.last_mjd + reach > day + 0.01 for day in days_mjd)


def coverage(files: DataFileQuerySet, first_mjd: int, last_mjd: int) -> dict[int, str]:
    """By day: `final` or `rapid` where orbits and clocks go together, `orbits` where there is no clock file."""
    found = products_of(files.filter(format__in=_DAILY, last_mjd__gt=first_mjd, first_mjd__lt=last_mjd + 1))
    clocks = {(day, one.centre, one.latency) for one in found if one.format == detect.CLOCKS for day in one.days}
    states: dict[int, str] = {}
    for one in (one for one in found if one.format == detect.ORBITS):
        for day in one.days:
            state = (
                "orbits"
                if (day, one.centre, one.latency) not in clocks
                else "final"
                if one.latency == "final"
                else "rapid"
            )
            states[day] = max(state, states.get(day, "none"), key=_RANKS.index)
    return states


def days_with_final(days_mjd: Collection[int], laboratory_id: int | None, visit_id: int | None = None) -> list[int]:
    if not days_mjd:
        return []
    files, span = within_reach([laboratory_id], visit_id), (min(days_mjd), max(days_mjd))
    with_orbits, states = coverage(files.filter(verdict__latency="final"), *span), coverage(files, *span)
    return sorted(
        day for day in days_mjd if day in with_orbits and states[day] != "rapid"
    )  # `rapid`: the final clocks are still to come
