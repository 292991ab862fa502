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
# How far beyond its own span a product is still of use.
_REACH_DAYS = {detect.ORBITS: 0.2, detect.CLOCKS: 0.001, detect.NAVIGATION: 0.2, detect.ERP: 10}
_LONGEST_REACH_DAYS = 45  # of the other formats, such as biases
_RANKS = ("none", "orbits", "rapid", "final")


@dataclass(frozen=True)
class Product:
    """This is what the library knows about one of its files without reading it."""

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
        """Returns the MJDs of the days of which it covers the greater part."""
        return range(math.ceil((self.first_mjd or 0) - 0.25), math.floor((self.last_mjd or 0) + 0.25))


def within_reach(laboratories: Iterable[int | None], visit_id: int | None = None) -> DataFileQuerySet:
    """Returns the usable products of the site, of these laboratories, and of those uploaded to the visit."""
    owners = Q(upload__laboratory=None) | Q(upload__laboratory__in=[pk for pk in laboratories if pk])
    in_library = Q(upload__purpose=Upload.Purpose.PRODUCTS) & owners
    scope = in_library | Q(upload__visit=visit_id or 0)
    return DataFile.objects.usable().filter(scope, is_product=True)


def products_of(files: DataFileQuerySet) -> list[Product]:
    """Returns a `Product` for each of these files."""
    columns = (  # in the order of the fields of `Product`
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
    """Returns the products that may serve these days, among which the engine chooses.

    On `rapid_days` the final products are held back, so that a solution does not change until someone asks for that.
    """
    if not days_mjd:
        return []
    start_mjd = min(days_mjd) - _LONGEST_REACH_DAYS
    end_mjd = max(days_mjd) + 1 + _LONGEST_REACH_DAYS
    near = Q(format__in=_TIMELESS) | Q(first_mjd__lt=end_mjd, last_mjd__gt=start_mjd)
    candidates = products_of(within_reach(laboratories, visit_id).filter(near))
    products = [product for product in candidates if _serves(product, days_mjd)]
    products = _without_final_on(rapid_days, products)
    products = _without_other_antenna_models(products)
    names: dict[str, str] = {}
    for product in products:
        names.setdefault(product.sha256, product.name)
    return sorted([name, sha256] for sha256, name in names.items())


def _without_final_on(rapid_days: Collection[int], products: list[Product]) -> list[Product]:
    """Leaves out the final products of these days, but only where there are other orbits to use."""
    held_days: set[int] = set()
    for product in products:
        if product.format == detect.ORBITS and product.latency != "final":
            held_days.update(day for day in product.days if day in rapid_days)
    return [product for product in products if product.latency != "final" or held_days.isdisjoint(product.days)]


def _without_other_antenna_models(products: list[Product]) -> list[Product]:
    """Leaves out the ANTEX files of other models, if those that the orbits and clocks were made with are all here."""
    needed = {product.model for product in products if product.format in _DAILY and product.model}
    available = {product.model for product in products if product.format == detect.ANTEX}
    if not needed or not needed <= available:
        return products
    return [product for product in products if product.format != detect.ANTEX or product.model in {"", *needed}]


def _serves(product: Product, days_mjd: Collection[int]) -> bool:
    if product.first_mjd is None or product.last_mjd is None:
        return True
    reach_days = _REACH_DAYS.get(product.format, _LONGEST_REACH_DAYS)
    return any(
        product.first_mjd - reach_days < day + 1 and product.last_mjd + reach_days > day + 0.01 for day in days_mjd
    )


def coverage(files: DataFileQuerySet, first_mjd: int, last_mjd: int) -> dict[int, str]:
    """Returns the best that these files have for each day, by MJD.

    That is `final` or `rapid` where orbits and clocks go together, and `orbits` where there is no clock file for them.
    """
    products = products_of(files.filter(format__in=_DAILY, last_mjd__gt=first_mjd, first_mjd__lt=last_mjd + 1))
    orbit_files = [product for product in products if product.format == detect.ORBITS]
    clock_files = [product for product in products if product.format == detect.CLOCKS]
    with_clocks = {(day, clocks.centre, clocks.latency) for clocks in clock_files for day in clocks.days}
    states: dict[int, str] = {}
    for orbits in orbit_files:
        for day in orbits.days:
            if (day, orbits.centre, orbits.latency) not in with_clocks:
                state = "orbits"
            elif orbits.latency == "final":
                state = "final"
            else:
                state = "rapid"
            states[day] = max(state, states.get(day, "none"), key=_RANKS.index)
    return states


def days_with_final(days_mjd: Collection[int], laboratory_id: int | None, visit_id: int | None = None) -> list[int]:
    """Returns those of these days for which final products can now take the place of rapid ones."""
    if not days_mjd:
        return []
    files = within_reach([laboratory_id], visit_id)
    with_final_orbits = coverage(files.filter(verdict__latency="final"), min(days_mjd), max(days_mjd))
    states = coverage(files, min(days_mjd), max(days_mjd))
    # On a day that has final orbits and is still `rapid`, the final clocks have not come yet.
    return sorted(day for day in days_mjd if day in with_final_orbits and states[day] != "rapid")
