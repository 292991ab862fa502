"""What a trip's evaluation returns. The site stores these records as JSON, so a new field needs a default."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from processing.calibration.difference.ccd import Ccd
from processing.calibration.difference.finding import Finding, Readiness
from processing.calibration.difference.state import ReceiverState
from processing.calibration.uncertainty.budget import Budget
from processing.physics.delays import DelayKind, Delays, for_all
from processing.physics.signals import system_of
from processing.tracks.raw_differences import Baseline


@dataclass(frozen=True)
class Notice:
    """A `problem` kept a difference from being computed; a `file` notice is about one file alone."""

    level: Literal["problem", "warning", "file"]
    message: str
    visit: int | None = None  # counted from 1
    receiver: str = ""


@dataclass(frozen=True)
class InputFile:
    """Names one file on which a result rests."""

    visit: int
    receiver: str
    name: str
    sha256: str
    tracks: int  # within the visit; 0 for a RINEX file


@dataclass(frozen=True)
class Remeasured:
    """A fixed receiver's delays as they were measured again during the trip."""

    cab_ns: float | None = None
    ref_ns: float | None = None


@dataclass(frozen=True)
class AppliedIonosphere:
    """The travelling less the fixed receiver's MDIO, of a single-frequency signal."""

    mean_ns: float
    sd_ns: float  # of its daily means
    is_steady: bool  # both correct their tracks in one way, so this is a constant of the two receivers
    travelling_treatments: tuple[str, ...] = ()  # how the travelling receiver has corrected its tracks
    travelling_offsets_ns: tuple[float, ...] = ()  # of its header's delays from their least, if it measures


@dataclass(frozen=True)
class Difference:
    """Holds the common-clock difference of one signal at one visit: the travelling less a fixed receiver."""

    visit: int
    lab: str
    receiver: str
    signal: str
    mean_ns: float
    sd_ns: float
    ccd: Ccd | None = None  # None for a summary
    header: str = ""  # the fixed receiver's last header delays of the trip
    software: str = ""  # this and the next, of a PPP difference from files
    without_delays_ns: float | None = None  # with delta t0, and none of the receivers' own delays
    delays: Delays | None = None  # this and the next: what C refers to, where there are files
    position_m: tuple[float, float, float] | None = None
    baseline: Baseline | None = None  # of a raw difference from RINEX
    has_delay: bool = True  # False where a raw difference had none of this signal to take off
    state: ReceiverState | None = None  # the fixed receiver's last of the trip, for which C holds
    state_mjd: float = 0.0  # when it was last seen in that state
    delays_from_header: bool = True  # else that state's delays are the register's
    remeasured: Remeasured = field(default_factory=Remeasured)
    ionosphere: AppliedIonosphere | None = None
    awaits_delta_t0: bool = False  # it has another level than the visits that have δt₀, so no link uses it
    void: str = ""  # the key of an open finding which shows that it is useless for C


@dataclass(frozen=True)
class Closure:
    """Holds one home receiver's CCD before a journey less its CCD after it."""

    receiver: str
    signal: str
    visits: tuple[int, int]
    before_ns: float
    after_ns: float
    sd_before_ns: float
    sd_after_ns: float
    closure_ns: float
    u_a_ns: float


@dataclass(frozen=True)
class LinkResult:
    """UTC(lab) - UTC(reference_lab) = receiver - reference - C, with C = c1_ns - c2_ns. Uncertainties have k = 1."""

    receiver: str
    reference: str
    signal: str
    c_ns: float
    u_a_ns: float
    u_b_ns: float
    u_ns: float
    lab: str
    reference_lab: str
    visit: int
    reference_visits: tuple[int, ...]
    c1_ns: float
    c2_ns: float
    closure_ns: float | None
    provisional: bool  # there is no closure yet
    receiver_header: str
    reference_header: str
    convention: str
    budget: Budget
    software: str = ""  # this and the next, of a PPP link from files
    c_without_delays_ns: float | None = None  # for PPP clocks from which no delays are taken off
    void: str = ""  # the key of an open finding which shows that C is wrong; such a C is applied nowhere


def differences_behind(link: LinkResult, differences: Sequence[Difference]) -> tuple[list[Difference], Difference]:
    """Returns the link's differences with its reference, and that with its receiver."""
    by_place = {
        (difference.visit, difference.receiver): difference
        for difference in differences
        if difference.signal == link.signal
    }
    return [by_place[number, link.reference] for number in link.reference_visits], by_place[link.visit, link.receiver]


@dataclass(frozen=True)
class ClockSource:
    """The PPP solution of one receiver at one visit."""

    visit: int
    receiver: str
    software: str
    antenna: str
    has_antenna_model: bool
    codes: tuple[str, ...]
    centre: str
    rapid_days_mjd: tuple[int, ...]
    marker_m: tuple[float, ...]
    phase_centre_m: tuple[float, ...]
    header_error_m: tuple[float, ...] = ()  # the CGGTTS coordinates less that: east, north and up
    station: str = ""  # as its files name it


@dataclass(frozen=True)
class DelayColumn:
    """One frequency, the difference of two, or their ionosphere-free combination."""

    DERIVED_KEYS: ClassVar = ("u_ns",)

    name: str
    signal: str  # whose delay it is; empty for the difference
    c_ns: float
    old_ns: float | None  # None where neither header nor register states it
    new_ns: float | None
    budget: Budget

    @property
    def u_ns(self) -> float:
        """Returns the standard uncertainty of C in ns."""
        return self.budget.u_ns


@dataclass(frozen=True)
class SignalDelays:
    """Holds the old and new delays that one signal gives a visited receiver."""

    signal: str
    reference: str
    kind: DelayKind  # what the header states, and so what the columns give
    provisional: bool
    columns: tuple[DelayColumn, ...]  # the signal's own comes last
    is_relative: bool = False  # to a reference that is not calibrated itself
    reference_correction_ns: float = 0.0  # added to C, for the reference's remeasured CAB and REF

    @property
    def reference_text(self) -> str:
        """Returns the reference as a table names it."""
        return f"relative to the uncalibrated {self.reference}" if self.is_relative else self.reference

    def title_of(self, column: DelayColumn) -> str:
        """Returns a column's name with its system, such as "GPS P1"."""
        return f"{system_of(self.signal)} {column.name}"


@dataclass(frozen=True)
class NewHeader:
    """Holds the delay lines that replace those of one CGGTTS header."""

    signals: tuple[str, ...]
    delays: Delays  # rounded as the lines show them
    lines: tuple[str, ...]
    old: Delays | None = None  # of the header that it replaces
    issued_ns: dict[str, float] | None = None  # the values that the trip has measured, by signal


@dataclass(frozen=True)
class NewDelays:
    """Holds the delays that one visit gives one receiver, as a table and as header lines."""

    receiver: str
    lab: str
    visit: int
    valid_from_mjd: float
    cal_id: str
    signals: tuple[SignalDelays, ...]
    headers: tuple[NewHeader, ...]  # none where the old delays are unknown
    warnings: tuple[str, ...] = ()  # what a user of these delays must know
    remarks: tuple[str, ...] = ()  # on how the header lines follow from the table

    @property
    def provisional(self) -> bool:
        """Tells whether any of its signals still lacks a closure."""
        return any(signal.provisional for signal in self.signals)

    def rows(self) -> list[tuple[SignalDelays, DelayColumn]]:
        """Returns the lines of its table. A code that two signals show with one value stands once."""
        rows: dict[tuple[str, str, float], tuple[SignalDelays, DelayColumn]] = {}
        for signal in self.signals:
            for column in signal.columns:
                if column.signal:
                    rows.setdefault((column.signal, signal.kind, round(column.c_ns, 9)), (signal, column))
        return list(rows.values())

    def as_delays(self) -> list[Delays]:
        """Returns the calibrated values under their signals.

        Signals that share their kind, CAB and REF stand in one entry.
        """
        groups: dict[tuple[DelayKind, float | None, float | None], dict[str, float]] = {}
        for header in self.headers:
            new = header.delays
            values_ns = header.issued_ns
            if values_ns is None:  # of a home receiver, or a result of release 0.1.0
                keys = [key for signal in header.signals for key in new.keys_of(signal)]
                values_ns = {key: value_ns for key in keys if (value_ns := new.stated(key)) is not None}
            for key, value_ns in values_ns.items():
                groups.setdefault((new.kind, new.cab(key), new.ref(key)), {})[key] = value_ns
        return [
            Delays(kind, stated, for_all(cab), for_all(ref), self.cal_id)
            for (kind, cab, ref), stated in groups.items()
            if stated
        ]


@dataclass(frozen=True)
class TripResult:
    """Holds everything that the evaluation of a trip gives."""

    DERIVED_KEYS: ClassVar = ("provisional", "warnings")

    name: str
    travelling: str
    simulated: bool
    software_version: str
    links: tuple[LinkResult, ...]
    closures: tuple[Closure, ...]
    differences: tuple[Difference, ...]
    notices: tuple[Notice, ...]
    inputs: tuple[InputFile, ...]
    delays: tuple[NewDelays, ...] = ()
    solutions: tuple[ClockSource, ...] = ()
    findings: tuple[Finding, ...] = ()
    readiness: tuple[Readiness, ...] = ()  # by visit
    home_delays: tuple[NewDelays, ...] = ()  # header lines of the home receivers whose CAB or REF was remeasured
    superseded_delays: tuple[NewDelays, ...] = ()  # of earlier approvals, which receivers may have in their headers

    def all_new_delays(self) -> list[NewDelays]:
        """Returns the new delays of the visited receivers, then the new header lines of those at home."""
        return [*self.delays, *self.home_delays]

    def ppp_links(self) -> list[LinkResult]:
        """Returns the PPP links that were computed from files."""
        return [link for link in self.links if link.c_without_delays_ns is not None]

    def links_by_signal(self) -> list[LinkResult]:
        """Returns the links, sorted by their signal."""
        return sorted(self.links, key=lambda link: link.signal)

    @property
    def provisional(self) -> bool:
        """Tells whether there is no link yet, or one without a closure."""
        return not self.links or any(link.provisional for link in self.links)

    @property
    def warnings(self) -> list[str]:
        """Returns the texts of all notices and of the open findings, each with its visit."""
        texts = [
            f"Visit {notice.visit}: {notice.message}" if notice.visit else notice.message for notice in self.notices
        ]
        texts += [f"Visit {finding.visit}: {finding.message}" for finding in self.findings if not finding.accepted]
        return texts
