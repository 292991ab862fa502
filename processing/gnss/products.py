"""Gathers orbits, clocks and models for a span of days, from whatever files are given."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.antex import MODEL_NAME, Antex, read_antex
from processing.formats.biases import Bias, read_biases
from processing.formats.blq import Loading, read_blq
from processing.formats.erp import read_erp
from processing.formats.files.sources import Source
from processing.formats.product_names import RAPID, centre_of, igs_names, is_known_centre, latency_of
from processing.formats.rinex.clocks import Clocks, read_clocks
from processing.formats.sp3 import Orbits, read_orbits
from processing.numerics.arrays import Floats, Integers
from processing.physics.gnss_time import DAY_NS, SECOND_NS
from processing.wording import day_ranges, listed

_MARGIN_NS = 4 * 3600 * SECOND_NS  # interpolation looks this far beyond the data
_REACH_NS = 900 * SECOND_NS


class MissingProducts(InputError):
    """Says that some days lack a product, so that a job can wait for it."""

    def __init__(self, what: str, days_mjd: list[int], beside: str = "", remedy: str = "") -> None:
        self.days_mjd = days_mjd
        names = listed(igs_names(days_mjd[0]).values())
        remedy = remedy or f"Add SP3 orbits and clocks of one analysis centre for those days, such as {names}."
        super().__init__(f"There are no {what} for {day_ranges(days_mjd)}.{beside}", remedy=remedy)


@dataclass(frozen=True, eq=False)
class ProductTable:
    """Holds values by epoch and satellite, with NaN where there is none."""

    epochs_ns: Integers
    values: Floats


@dataclass(eq=False)
class Products:
    """Holds the product files that were read, and what was wrong with the others."""

    orbits: list[Orbits] = field(default_factory=list)
    clocks: list[Clocks] = field(default_factory=list)
    antex: list[Antex] = field(default_factory=list)
    loadings: list[tuple[str, Loading]] = field(default_factory=list)  # these three with their file's name
    poles: list[tuple[str, Floats]] = field(default_factory=list)
    biases: list[tuple[str, list[Bias]]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusals: list[InputError] = field(default_factory=list)

    @property
    def centre(self) -> str:
        """Returns the analysis centre that made the orbits."""
        return centre_of(self.orbits[0].centre)

    @property
    def files(self) -> list[Orbits | Clocks]:
        """Returns the clock files, and then the orbit files."""
        return [*self.clocks, *self.orbits]

    def rapid_days(self, days_mjd: Sequence[int]) -> list[int]:
        """Returns those of the days for which there is no final orbit."""
        final = {day for file in self.orbits if _latency(file) < RAPID for day in _days(file)}
        return [day for day in days_mjd if day not in final]

    def antenna_model(self) -> tuple[str, int]:
        """Returns the family and GPS week of the products' antenna models, or "" and 0 if they do not say."""
        texts = [file.description.partition("PCV")[2] for file in self.orbits]
        texts += [file.description for file in self.clocks]
        matches = [match for text in texts for match in MODEL_NAME.finditer(text) if match[1][3:].isdigit()]
        week, family = max(((int(match[2] or 0), match[1].upper()) for match in matches), default=(0, ""))
        return family, week

    def orbit_table(self, satellites: Sequence[str]) -> ProductTable:
        """Returns these satellites' positions in m, from all orbit files."""
        return _merged([(file, file.positions_m) for file in self.orbits], satellites)

    def clock_table(self, satellites: Sequence[str]) -> ProductTable:
        """Returns these satellites' clocks in s: from the clock files, and else from the orbit files."""
        return _merged([(file, file.offsets_s) for file in self.files], satellites)


def read_products(
    sources: Iterable[Source | InputError],
    systems: str,
    epochs_ns: Integers,
    on_file: Callable[[str], None] = lambda name: None,
) -> Products:
    """Returns the products of one centre that cover these epochs, or raises `MissingProducts`.

    Of clock files only the satellites' records are read, and SINEX files not at all: they hold the answers.
    """
    products = Products()
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            on_file(source.name)
            _take(products, source, systems, epochs_ns[0] - _MARGIN_NS, epochs_ns[-1] + _MARGIN_NS)
        except InputError as error:
            products.refusals.append(error)
    products.warnings += [f"{error} The file is left out." for error in products.refusals]
    _keep_one_centre(products, epochs_ns)
    for file in products.files:
        products.warnings += [f"{file.name}: {warning}" for warning in file.warnings]
    return products


def _take(products: Products, source: Source, systems: str, first_ns: int, last_ns: int) -> None:
    """Adds the file to the products, if it is one. Orbits and clocks of other days are passed over."""
    match detect.format_of(source):
        case detect.ORBITS:
            orbits = read_orbits(source, systems)
            if _overlaps(orbits, first_ns, last_ns):
                products.orbits.append(orbits)
        case detect.CLOCKS:
            clocks = read_clocks(source, systems=systems)
            if _overlaps(clocks, first_ns, last_ns):
                products.clocks.append(clocks)
        case detect.ANTEX:
            products.antex.append(read_antex(source))
        case detect.BLQ:
            products.loadings += [(source.name, loading) for loading in read_blq(source)]
        case detect.ERP:
            products.poles.append((source.name, read_erp(source)))
        case detect.DCB | detect.BIAS_SINEX:
            products.biases.append((source.name, read_biases(source)))
        case "HTML":
            raise detect.wrong_format(source, "a product", "An archive that wants a login sends such a page.")


def uncovered_days(files: Sequence[Orbits | Clocks], epochs_ns: Integers) -> list[int]:
    """Returns the days on which most epochs lie outside these files. A stray last epoch asks for no day."""
    nodes_ns = np.unique(np.concatenate([[0, 2**63 - 1], *(file.epochs_ns for file in files)]))
    after = np.searchsorted(nodes_ns, epochs_ns)
    covered = np.minimum(nodes_ns[after] - epochs_ns, epochs_ns - nodes_ns[after - 1]) <= _REACH_NS
    days, day = np.unique(epochs_ns // DAY_NS, return_inverse=True)
    return days[np.bincount(day, covered) < 0.5 * np.bincount(day)].tolist()


def _days(file: Orbits | Clocks) -> list[int]:
    days, counts = np.unique(file.epochs_ns // DAY_NS, return_counts=True)
    return days[counts > 1].tolist()


def _overlaps(file: Orbits | Clocks, first_ns: int, last_ns: int) -> bool:
    return bool(file.names) and file.epochs_ns[0] <= last_ns and file.epochs_ns[-1] >= first_ns


def _latency(file: Orbits | Clocks) -> int:
    return latency_of(file.name, file.description)


def _keep_one_centre(products: Products, epochs_ns: Integers) -> None:
    """Keeps the orbits and clocks of the centre that covers most, with the best files first."""
    centres = sorted(
        {centre_of(file.centre) for file in products.orbits}, key=lambda centre: _rank(centre, products, epochs_ns)
    )
    products.orbits = [file for file in products.orbits if centre_of(file.centre) == centres[0]]
    missing = uncovered_days(products.orbits, epochs_ns)
    if missing:
        beside = ""
        if len(centres) > 1:
            beside += f" The other days' are from {centres[0]}, and centres cannot be mixed."
        if products.refusals:
            beside += f" {products.refusals[0]}"
        raise MissingProducts("orbits of the chosen systems", missing, beside)
    products.clocks = _clocks_of(centres[0], products, epochs_ns)
    if len(centres) > 1:
        products.warnings.append(f"Of the products of {listed(centres)}, those of {centres[0]} are used.")
    _keep_most_final(products)
    with_clocks = [file for file in products.orbits if np.isfinite(file.offsets_s).any()]
    missing = uncovered_days([*products.clocks, *with_clocks], epochs_ns)
    if missing:
        raise MissingProducts("satellite clocks", missing)


def _rank(centre: str, products: Products, epochs_ns: Integers) -> tuple[int, bool, int, bool, str]:
    """Returns a key that sorts the best centre first."""
    orbits = [file for file in products.orbits if centre_of(file.centre) == centre]
    lacks_clocks = all(centre_of(file.centre) != centre for file in products.clocks)
    latency = max(_latency(file) for file in orbits)
    return len(uncovered_days(orbits, epochs_ns)), lacks_clocks, latency, centre != "IGS", centre


def _clocks_of(centre: str, products: Products, epochs_ns: Integers) -> list[Clocks]:
    """Returns the clock files that go with this centre's orbits. Those of an unknown centre pass with a warning."""
    matching = [file for file in products.clocks if centre_of(file.centre) == centre]
    if matching or not products.clocks:
        return matching
    unsure = [file for file in products.clocks if not (is_known_centre(centre) and is_known_centre(file.centre))]
    if not unsure:
        clock_centres = sorted({centre_of(file.centre) for file in products.clocks})
        beside = f" The orbits are from {centre} and the clocks from {listed(clock_centres)}."
        raise MissingProducts("orbits and clocks of one centre", np.unique(epochs_ns // DAY_NS).tolist(), beside)
    products.warnings.append(
        f'Check that the orbits, by "{centre}", and the clocks, by "{unsure[0].centre}", belong together.'
    )
    return unsure


def _keep_most_final(products: Products) -> None:
    """Drops a rapid file whose days have a final one: their clocks have different references, and must not mix."""
    products.orbits.sort(key=lambda file: (_latency(file), file.epochs_ns[0]))
    products.clocks.sort(key=lambda file: (_latency(file), -len(file.epochs_ns)))
    best = {day: _latency(file) for file in reversed(products.orbits) for day in _days(file)}
    products.orbits = [file for file in products.orbits if _is_best(file, best)]
    products.clocks = [file for file in products.clocks if _is_best(file, best)]


def _is_best(file: Orbits | Clocks, best: dict[int, int]) -> bool:
    latency = _latency(file)
    return any(latency <= best.get(day, latency) for day in _days(file)) or not _days(file)


def _merged(files: Sequence[tuple[Orbits | Clocks, Floats]], satellites: Sequence[str]) -> ProductTable:
    """Joins the files into one table. Earlier files win, but a closing epoch at 24 h yields to the next day's."""
    epochs_ns = np.unique(np.concatenate([file.epochs_ns for file, _ in files]))
    table = np.full((len(epochs_ns), len(satellites), *files[0][1].shape[2:]), np.nan)
    taken = np.zeros(len(epochs_ns), bool)
    for with_closing in (False, True):
        for file, values in files:
            rows = np.searchsorted(epochs_ns, file.epochs_ns)
            free = ~taken[rows]
            if not with_closing and file.epochs_ns[-1] % DAY_NS == 0:
                free[-1] = False
            in_file = np.flatnonzero([name in satellites for name in file.names])
            in_table = np.array([satellites.index(file.names[column]) for column in in_file], int)
            table[np.ix_(rows[free], in_table)] = values[np.ix_(free, in_file)]
            taken[rows[free]] = True
    return ProductTable(epochs_ns, table)
