"""Makes CGGTTS 2E files from a receiver's RINEX files: one for each signal and UTC day."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from processing.errors import InputError
from processing.formats.cggtts.delay_lines import label_of
from processing.formats.cggtts.header import Header
from processing.formats.cggtts.tracks import Tracks, join
from processing.formats.cggtts.writer import file_name, write_cggtts
from processing.formats.files.sources import Source
from processing.formats.rinex.navigation import Navigation
from processing.gnss.broadcast import Broadcast, read_navigations
from processing.gnss.products import MissingProducts
from processing.gnss.reading import Span, read_span
from processing.numerics.arrays import Floats
from processing.physics.delays import Delays, for_all
from processing.physics.gnss_time import DAY_NS
from processing.physics.signals import LETTER_OF_SYSTEM, is_ionosphere_free, parse_signal, system_of
from processing.physics.timescales import DAY_S
from processing.progress import Progress, silent
from processing.tracks.codes import ENOUGH, types_in_use, wanted_types
from processing.tracks.fitting import SAMPLE_S, Recipe, day_of, make_tracks, whole_epochs
from processing.tracks.position import fit_position, local_text
from processing.version import __version__
from processing.wording import counted, day_ranges, listed

# The codes that can stand on each frequency of a signal, the usual one first.
SIGNALS = {
    "GPS:L3P": (("GPS:L1P", "GPS:L1C"), ("GPS:L2P", "GPS:L2C")),
    "GPS:L1C": (("GPS:L1C",),),
    "GAL:L3E": (("GAL:E1",), ("GAL:E5a",)),
    "GLO:L3P": (("GLO:L1P", "GLO:L1C"), ("GLO:L2P", "GLO:L2C")),
    "BDS:L3B": (("BDS:B1i",), ("BDS:B2i", "BDS:B3i")),
}
ADD_NAVIGATION = "Add RINEX navigation files of those days."
_SLOWEST_S = 300
_DOUBTFUL_POSITION_M = 3.0  # broadcast orbits and codes give it to about 1 m in a day
_DOUBTFUL_ROUGH_POSITION_M = 15.0  # for one frequency, or a few hours
_MOST = 0.9
_WRONG_SITE_M = 1000.0

DelaysAt = Callable[[float, str], Delays | None]  # by MJD and signal


@dataclass(frozen=True)
class FileSettings:
    """Holds the user's choices for the files, and refuses impossible ones."""

    position_m: tuple[float, float, float]  # of the antenna's phase centre
    signals: tuple[str, ...] = ()  # by default all that the data allow
    mask_deg: float = 10.0
    name: str = ""  # in the files' names; by default the marker's
    lab: str = ""
    reference: str = ""
    frame: str = "ITRF"
    applied: tuple[str, ...] = ()  # the delays that the receiver has taken off its RINEX data

    def __post_init__(self) -> None:
        unknown = [name for name in self.signals if parse_signal(name) not in SIGNALS]
        if unknown:
            raise InputError(f"No tracks can be made of {listed(unknown)}.", remedy=f"Choose from {listed(SIGNALS)}.")
        if not 0 <= self.mask_deg < 90:
            raise InputError(f"The elevation mask must be from 0 to below 90 degrees, not {self.mask_deg:g}.")


@dataclass(frozen=True)
class MadeFile:
    """Holds one CGGTTS file's name and text."""

    name: str
    signal: str
    mjd: int
    tracks: int
    text: str = field(repr=False)


@dataclass(frozen=True, eq=False)
class Refsys:
    """Holds one signal's mean REFSYS at each track start."""

    signal: str
    mjd_utc: Floats
    mean_ns: Floats


@dataclass(frozen=True)
class MadeFiles:
    """Holds all files that were made, and what was left out of them."""

    files: tuple[MadeFile, ...]
    tracks: int
    codes: dict[str, tuple[str, ...]]  # the RINEX codes behind each signal
    dropped: dict[str, int]
    warnings: tuple[str, ...]
    series: tuple[Refsys, ...] = field(repr=False)


def make_cggtts(
    observations: Iterable[Source | InputError],
    navigation: Iterable[Source | InputError],
    settings: FileSettings,
    delays_at: DelaysAt,
    progress: Progress = silent,
) -> MadeFiles:
    """Returns the CGGTTS files of one receiver. `delays_at` gives its delays for an MJD and a signal."""
    asked = [parse_signal(name) for name in settings.signals]
    systems = "".join({LETTER_OF_SYSTEM[system_of(name)] for name in asked or SIGNALS})
    span = read_span(
        observations,
        wanted_types(systems, "C"),
        on_file=lambda name: progress(0.1, f"Reading {name}"),
        fastest_s=SAMPLE_S,
    )
    maker = _Maker(span, read_navigations(navigation, span.warnings), settings, delays_at)
    signals = []
    for signal in SIGNALS:
        if asked and signal not in asked:
            continue
        if maker.choose_codes(signal):
            signals.append(signal)
        elif asked:
            maker.warnings.append(f"The observations lack the codes of {signal}.")
    if not signals:
        raise InputError(f"The observations have the codes of none of {listed(asked or SIGNALS)}.")
    for done, signal in enumerate(signals):
        progress(0.3 + 0.7 * done / len(signals), f"Making the tracks of {signal}")
        maker.make(signal)
    return maker.outcome()


class _Maker:
    """Makes the tracks signal by signal, and collects the warnings."""

    def __init__(self, span: Span, navigation: list[Navigation], settings: FileSettings, delays_at: DelaysAt) -> None:
        self.span = span
        self.navigation = navigation
        self.settings = settings
        self.delays_at = delays_at
        self.warnings = [*span.warnings, *_rate_warnings(span), *_position_warnings(span, settings.position_m)]
        observed_mjd = np.unique(span.epochs_ns // DAY_NS)
        self.days_mjd: list[int] = np.union1d(observed_mjd, observed_mjd - 1).tolist()  # UTC lags GPS time
        self.types: dict[str, dict[str, str]] = {}
        self.made: dict[str, dict[int, Tracks]] = defaultdict(dict)
        self.dropped: dict[str, int] = {}
        self.without_delay: dict[str, None] = {}
        self.without_ephemerides: dict[str, list[int]] = defaultdict(list)

    def choose_codes(self, signal: str) -> bool:
        """Chooses the codes behind the signal, and tells whether the observations have them."""
        counts = self.span.counts(LETTER_OF_SYSTEM[system_of(signal)])
        types = types_in_use(LETTER_OF_SYSTEM[system_of(signal)], counts)
        stated = (self.delays_at(self.days_mjd[-1] + 0.5, signal) or Delays()).stated_ns
        chosen = []
        for codes in SIGNALS[signal]:
            present = {code: counts[types[code]] for code in codes if code in types}
            if not present:
                return False
            chosen.append(_preferred_code(present, stated))
        self.types[signal] = {code: types[code] for code in chosen}
        unusual = [label_of(code) for code in chosen if code.endswith("C")]
        if unusual and len(chosen) == 2:
            self.warnings.append(
                f"{signal} is made with {listed(unusual)}, so it holds the satellites' biases against the P code."
            )
        if "BDS:B3i" in chosen:
            self.warnings.append(f"{signal} is made with B3 in place of the usual B2, which gives it another level.")
        return True

    def make(self, signal: str) -> None:
        """Makes the signal's tracks for every day."""
        broadcast = Broadcast(LETTER_OF_SYSTEM[system_of(signal)], self.navigation)
        if not len(broadcast.prn):
            self.without_ephemerides[signal] = self.days_mjd[1:]
            return
        klobuchar = _klobuchar(broadcast, self.navigation)
        if not is_ionosphere_free(signal) and np.isnan(klobuchar).any():
            self.warnings.append(
                f"No navigation file has GPS's ionosphere model, so {signal} is not corrected for it, "
                "and its MDIO is 0."
            )
        sparse_mjd = []
        for mjd in self.days_mjd:
            day = day_of(self.span, mjd)
            if not (day.track_of_epoch >= 0).any():
                continue
            header, delays_ns = self._header(signal, mjd)
            recipe = Recipe(
                signal=signal,
                types=self.types[signal],
                delays_ns=delays_ns,
                header=header,
                klobuchar=klobuchar,
                mask_deg=self.settings.mask_deg,
            )
            dropped: dict[str, int] = {}
            tracks = make_tracks(self.span, day, broadcast, recipe, dropped)
            if len(tracks):
                self.made[signal][mjd] = tracks
            if dropped["no ephemeris"] > len(tracks):
                self.without_ephemerides[signal].append(mjd)
            elif len(np.unique(tracks.start_utc_s)) < _MOST * whole_epochs(self.span, day, broadcast.system):
                sparse_mjd.append(mjd)
            self.dropped |= {why: self.dropped.get(why, 0) + count for why, count in dropped.items() if count}

        if sparse_mjd:
            self.warnings.append(
                f"{signal} has no track at over a tenth of the observed epochs on {day_ranges(sparse_mjd)}. "
                f"Check that the navigation files and the codes {listed(self.types[signal].values())} cover them."
            )

    def outcome(self) -> MadeFiles:
        """Returns the files of all signals that were made, or refuses if there is no track."""
        if not self.made:
            raise self._why_no_tracks()
        joined = {signal: join(list(days.values())) for signal, days in self.made.items()}
        warnings = [*self.warnings, *self._lack_warnings(), *_track_warnings(next(iter(joined.values())))]
        name = re.sub("[^A-Za-z0-9]", "", self.settings.name or self.span.stations[0].marker[:4].upper()) or "XXXX"
        files = tuple(
            MadeFile(
                name=file_name(name, signal, mjd), signal=signal, mjd=mjd, tracks=len(tracks), text=write_cggtts(tracks)
            )
            for signal, days in self.made.items()
            for mjd, tracks in days.items()
        )
        return MadeFiles(
            files=files,
            tracks=sum(file.tracks for file in files),
            codes={signal: tuple(self.types[signal].values()) for signal in self.made},
            dropped=self.dropped,
            warnings=tuple(dict.fromkeys(warnings)),
            series=tuple(_by_epoch(signal, tracks) for signal, tracks in joined.items()),
        )

    def _why_no_tracks(self) -> InputError:
        days_mjd = sorted({day for days in self.without_ephemerides.values() for day in days})
        if days_mjd:
            beside = ""
            if self.span.warnings and self.span.warnings[-1].endswith("left out."):
                beside = f" {self.span.warnings[-1]}"
            return MissingProducts("ephemerides", days_mjd, beside, ADD_NAVIGATION)
        reasons = listed(f"{count} {why}" for why, count in self.dropped.items()) or "none is observed"
        return InputError(
            f"There is no whole track: {reasons}.", remedy="Check the position, and give 30 min of data or more."
        )

    def _lack_warnings(self) -> Iterator[str]:
        for signal, days_mjd in self.without_ephemerides.items():
            yield f"Most or all tracks of {signal} lack an ephemeris on {day_ranges(days_mjd)}. {ADD_NAVIGATION}"
        if self.without_delay:
            yield f"No delay is given for {listed(self.without_delay, 12)}: it counts as 0."
        steps = self.dropped.get("a step in the clock or the code")
        if steps:
            yield f"Left out {counted(steps, 'track')} with a step in the clock or the code."

    def _header(self, signal: str, mjd: int) -> tuple[Header, list[float]]:
        """Returns the day's header, with the delays in force at noon, and what is still to be taken off each code."""
        codes = list(self.types[signal])
        settings = self.settings
        station = self.span.stations[-1]
        given = self.delays_at(mjd + 0.5, codes[0] if len(codes) == 1 else signal) or Delays()
        stated_ns = {code: given.stated(code) for code in codes}
        if signal in given.stated_ns and None in stated_ns.values():  # one delay for the combination
            stated_ns = dict.fromkeys(codes, given.stated_ns[signal])
        self.without_delay |= {label_of(code): None for code, value_ns in stated_ns.items() if value_ns is None}
        delays = replace(
            given,
            stated_ns={code: value_ns or 0.0 for code, value_ns in stated_ns.items()},
            cab_ns=for_all(given.cab(signal) or 0.0) if given.kind == "INT" else {},
            ref_ns=for_all(given.ref(signal) or 0.0) if given.kind != "TOT" else {},
        )
        lab = _plain(settings.lab) or "NA"
        usual_reference = f"UTC({lab})" if settings.lab else "NA"
        header = Header(
            file="",
            version="2E",
            receiver=_plain(f"{station.receiver} {station.receiver_serial} Linkcal {__version__}"),
            lab=lab,
            position_m=settings.position_m,
            frame=_plain(settings.frame) or "ITRF",
            reference=_plain(settings.reference) or usual_reference,
            comments=f"Made from the RINEX codes {' '.join(self.types[signal].values())}",
            delays=delays,
        )
        return header, [
            (delays.total(code) or 0.0) - delays.share_of(settings.applied, code, "The receiver") for code in codes
        ]


def _preferred_code(counts: Mapping[str, int], stated: Container[str]) -> str:
    """Returns one of a frequency's codes. `counts` has their numbers of values, with the usual code first."""
    for code in counts:
        if code in stated:  # so that a receiver keeps the codes of its calibration
            return code
    usual = next(iter(counts))
    if system_of(usual) == "BDS":  # its satellites differ, so counts would flip the choice
        return usual
    return next(code for code, count in counts.items() if count >= ENOUGH * max(counts.values()))


def _plain(text: str) -> str:
    """Returns the text as one short line of ASCII, as a header needs it."""
    return " ".join(re.sub("[^!-~]", " ", text).split())[:100]


def _klobuchar(broadcast: Broadcast, files: Sequence[Navigation]) -> Floats:
    """Returns the ionosphere's coefficients for each ephemeris, from the nearest file in time that has them."""
    having = [file for file in files if file.klobuchar and any(file.klobuchar)]
    if not having:
        return np.full((len(broadcast.prn), 8), np.nan)
    middles_ns = np.array([np.median([record.toc_ns for record in file.ephemerides]) for file in having])
    return np.array([file.klobuchar for file in having])[np.abs(broadcast.toc_ns[:, None] - middles_ns).argmin(axis=1)]


def _rate_warnings(span: Span) -> Iterator[str]:
    if span.interval_s > _SLOWEST_S + 1:
        raise InputError(
            f"The observations are {span.interval_s:.0f} s apart, too few for a track.", remedy="Give data at 30 s."
        )
    if span.interval_s > 1.5 * SAMPLE_S:
        yield f"The observations are {span.interval_s:.0f} s apart, so a track has under 26 samples and is noisier."


def _position_warnings(span: Span, position_m: Sequence[float]) -> Iterator[str]:
    station = span.stations[-1]
    apart_m = math.dist(station.position_m, position_m)
    if any(station.position_m) and apart_m > _WRONG_SITE_M:
        yield f"The position is {apart_m / 1000:.1f} km from the one in the RINEX header."
    elif apart_m < 0.01:
        yield (
            "The position is the RINEX header's, which is the marker's and approximate. CGGTTS needs the phase centre, "
            f"which lies above the antenna's height of {station.eccentricity_m[2]:.3f} m."
        )


def _track_warnings(tracks: Tracks) -> Iterator[str]:
    fitted = fit_position(tracks, tracks.refsys_ns)
    if fitted is None:
        return
    fit, _ = fitted
    is_precise = is_ionosphere_free(tracks.signals[0]) and np.ptp(tracks.start_utc_s) > DAY_S / 2
    limit_m = _DOUBTFUL_POSITION_M if is_precise else _DOUBTFUL_ROUGH_POSITION_M
    if math.hypot(*fit.offset_m) > max(limit_m, 4 * math.hypot(*fit.u_m)):
        yield f"The tracks show that the position is wrong by {local_text(fit.offset_m)}. PPP gives a better one."


def _by_epoch(signal: str, tracks: Tracks) -> Refsys:
    starts_s, epoch = np.unique(tracks.start_utc_s, return_inverse=True)
    return Refsys(signal, starts_s / DAY_S, np.bincount(epoch, tracks.refsys_ns) / np.bincount(epoch))
