"""Orbits, clocks and models for a span of days, from whatever files are given."""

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
    def __init__(self, what: str, days_mjd: list[int], beside: str = "", remedy: str = "") -> None:
        self.days_mjd = days_mjd
        names = listed(igs_names(days_mjd[0]).values())
        remedy = remedy or f"Add SP3 orbits and clocks of one analysis centre for those days, such as {names}."
        super().__init__(f"There are no {what} for {day_ranges(days_mjd)}.{beside}", remedy=remedy)


@dataclass(frozen=True, eq=False)
class ProductTable:
    """By epoch and satellite; NaN where there is none."""

    epochs_ns: Integers
    values: Floats


@dataclass(eq=False)
class Products:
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
        return centre_of(self.orbits[0].centre)

    @property
    def files(self) -> list[Orbits | Clocks]:
        """Clock files first."""
        return [*self.clocks, *self.orbits]

    def rapid_days(self, days_mjd: Sequence[int]) -> list[int]:
        """The days for which there is nothing final."""
        final = {day for file in self.orbits if latency_of(file.name, file.description) < RAPID for day in _days(file)}
        return [day for day in days_mjd if day not in final]

    def antenna_model(self) -> tuple[str, int]:
        """The family and week that the products were made with; empty and 0 where they do not say."""
        texts = [file.description.partition("PCV")[2] for file in self.orbits] + [
            file.description for file in self.clocks
        ]
        found = [match for text in texts for match in MODEL_NAME.finditer(text) if match[1][3:].isdigit()]
        week, family = max(((int(match[2] or 0), match[1].upper()) for match in found), default=(0, ""))
        return family, week

    def orbit_table(self, satellites: Sequence[str]) -> ProductTable:
        return _merged([(file, file.positions_m) for file in self.orbits], satellites)

    def clock_table(self, satellites: Sequence[str]) -> ProductTable:
        """The clock files, and the orbit files' clocks wherever there is none."""
        return _merged([(file, file.offsets_s) for file in self.files], satellites)


def read_products(
    sources: Iterable[Source | InputError],
    systems: str,
    epochs_ns: Integers,
    on_file: Callable[[str], None] = lambda name: None,
) -> Products:
    """Of clock files only the satellites' records are read, and SINEX files not at all: they hold the answers."""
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
    def is_near(file: Orbits | Clocks) -> bool:
        return bool(file.names) and file.epochs_ns[0] <= last_ns and file.epochs_ns[-1] >= first_ns

    match detect.format_of(source):
        case detect.ORBITS if is_near(orbits := read_orbits(source, systems)):
            products.orbits.append(orbits)
        case detect.CLOCKS if is_near(clocks := read_clocks(source, systems=systems)):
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
    """The days on which most epochs lie outside these files. A stray epoch at the data's end asks for no day."""
    nodes_ns = np.unique(np.concatenate([[0, 2**63 - 1], *(file.epochs_ns for file in files)]))
    after = np.searchsorted(nodes_ns, epochs_ns)
    covered = np.minimum(nodes_ns[after] - epochs_ns, epochs_ns - nodes_ns[after - 1]) <= _REACH_NS
    days, day = np.unique(epochs_ns // DAY_NS, return_inverse=True)
    return days[np.bincount(day, covered) < 0.5 * np.bincount(day)].tolist()


def _days(file: Orbits | Clocks) -> list[int]:
    days, counts = np.unique(file.epochs_ns // DAY_NS, return_counts=True)
    return days[counts > 1].tolist()


def _keep_one_centre(products: Products, epochs_ns: Integers) -> None:
    """Clocks go with the orbits of their own centre. Of several centres, the one that covers most is kept."""
    clock_centres = {centre_of(file.centre) for file in products.clocks}

    def merit(centre: str) -> tuple[object, ...]:
        own = [file for file in products.orbits if centre_of(file.centre) == centre]
        latency = max(latency_of(file.name, file.description) for file in own)
        return len(uncovered_days(own, epochs_ns)), centre not in clock_centres, latency, centre != "IGS", centre

    centres = sorted({centre_of(file.centre) for file in products.orbits}, key=merit)
    products.orbits = [file for file in products.orbits if centre_of(file.centre) == centres[0]]
    if missing := uncovered_days(products.orbits, epochs_ns):
        beside = f" The other days' are from {centres[0]}, and centres cannot be mixed." if len(centres) > 1 else ""
        raise MissingProducts(
            "orbits of the chosen systems", missing, beside + "".join(f" {e}" for e in products.refusals[:1])
        )
    centre = centres[0]
    own = [file for file in products.clocks if centre_of(file.centre) == centre]
    unsure = [file for file in products.clocks if not (is_known_centre(centre) and is_known_centre(file.centre))]
    if products.clocks and not own and not unsure:
        beside = f" The orbits are from {centre} and the clocks from {listed(sorted(clock_centres))}."
        raise MissingProducts("orbits and clocks of one centre", np.unique(epochs_ns // DAY_NS).tolist(), beside)
    if products.clocks and not own:
        products.warnings.append(
            f'Check that the orbits, by "{centre}", and the clocks, by "{unsure[0].centre}", belong together.'
        )
    if len(centres) > 1:
        products.warnings.append(f"Of the products of {listed(centres)}, those of {centre} are used.")
    products.orbits.sort(key=lambda file: (latency_of(file.name, file.description), file.epochs_ns[0]))
    products.clocks = sorted(
        own or unsure, key=lambda file: (latency_of(file.name, file.description), -len(file.epochs_ns))
    )
    # A rapid file must not fill in between a final one's epochs: their clocks have different references.
    best = {day: latency_of(f.name, f.description) for f in reversed(products.orbits) for day in _days(f)}
    products.orbits = [f for f in products.orbits if _is_best(f, best)]
    products.clocks = [f for f in products.clocks if _is_best(f, best)]
    with_clocks = [file for file in products.orbits if np.isfinite(file.offsets_s).any()]
    if missing := uncovered_days([*products.clocks, *with_clocks], epochs_ns):
        raise MissingProducts("satellite clocks", missing)


def _is_best(file: Orbits | Clocks, best: dict[int, int]) -> bool:
    latency = latency_of(file.name, file.description)
    return any(latency <= best.get(day, latency) for day in _days(file)) or not _days(file)


def _merged(files: Sequence[tuple[Orbits | Clocks, Floats]], satellites: Sequence[str]) -> ProductTable:
    """Earlier files win. A file's closing epoch, at 24 h, yields to the next day's own."""
    epochs_ns = np.unique(np.concatenate([file.epochs_ns for file, _ in files]))
    table = np.full((len(epochs_ns), len(satellites), *files[0][1].shape[2:]), np.nan)
    taken = np.zeros(len(epochs_ns), bool)
    for with_closing in (False, True):
        for file, values in files:
            rows = np.searchsorted(epochs_ns, file.epochs_ns)
            free = ~taken[rows]
            free[-1] &= with_closing or file.epochs_ns[-1] % DAY_NS != 0
            columns = np.array(
                [(satellites.index(name), at) for at, name in enumerate(file.names) if name in satellites], int
            ).reshape(-1, 2)
            table[np.ix_(rows[free], columns[:, 0])] = values[np.ix_(free, columns[:, 1])]
            taken[rows[free]] = True
    return ProductTable(epochs_ns, table)
