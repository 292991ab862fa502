"""The tables and keys of a campaign file. Field names are the file's keys."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from processing.formats.campaign.base import (
    Mjd,
    Nanoseconds,
    Number,
    Signal,
    Text,
    TomlTable,
    Uncertainty,
    refuse_repeats,
)
from processing.formats.campaign.budget import BudgetEdit, BudgetTemplate
from processing.formats.campaign.setup import (
    Acceptance,
    CheckSettings,
    CounterRun,
    Position,
    Sheet,
    TemperatureLog,
    measured_by,
)
from processing.formats.cggtts.delay_lines import checked_cal_id
from processing.formats.cggtts.filters import Filters
from processing.physics.delays import DelayKind, Delays, for_all

FORMAT_VERSION = 1
TRIP_SYSTEMS = ("G", "E", "GE", "GR", "GER", "GERC")

Paths = Annotated[tuple[Text, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]
DelayPart = Literal["INT", "CAB", "REF"]
PppSource = Literal["auto", "linkcal", "none"]
CodeSource = Literal["auto", "cggtts", "rinex"]
HeaderChange = Literal["physical", "clerical"]


class Interval(TomlTable):
    """Runs from its start up to, and not including, its end."""

    start_mjd: Mjd
    end_mjd: Mjd

    @property
    def last_mjd(self) -> float:
        """Returns the last moment that is still inside."""
        return self.end_mjd - 1e-6

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.end_mjd <= self.start_mjd:
            raise ValueError("end_mjd must be later than start_mjd.")
        return self


class Exclusion(Interval):
    """Names an interval whose data are left out, and the reason."""

    reason: Text
    receiver: Text | None = None  # every receiver when absent, or when it names the travelling one
    signal: Signal | None = None


class Summary(TomlTable):
    """Gives a CCD that was evaluated elsewhere: the travelling less the fixed receiver."""

    signal: Signal
    mean_ns: Nanoseconds
    sd_ns: Uncertainty
    source: str = ""


class AveragingOverride(TomlTable):
    """Sets one signal's averaging time in place of the automatic choice."""

    signal: Signal
    averaging_s: Annotated[Number, Field(gt=0)]
    reason: Text


class Restart(TomlTable):
    """Gives the new δt₀ that holds from a restart of the travelling receiver on."""

    mjd: Mjd
    ref_delay_ns: Nanoseconds


class FixedReceiver(TomlTable):
    """Describes a laboratory's own receiver at one visit."""

    code: Text
    files: Paths = ()
    summary: tuple[Summary, ...] = ()
    averaging: tuple[AveragingOverride, ...] = ()
    cab_delay_ns: Nanoseconds | None = None  # remeasured at the visit
    ref_delay_ns: Nanoseconds | None = None

    def averaging_s(self, signal: str) -> float | None:
        """Returns the averaging time that is set for this signal, or None for the automatic choice."""
        return next((override.averaging_s for override in self.averaging if override.signal == signal), None)

    @model_validator(mode="after")
    def _has_each_signal_once(self) -> Self:
        refuse_repeats([summary.signal for summary in self.summary], "The summary of")
        refuse_repeats([override.signal for override in self.averaging], "The averaging time of")
        return self


class Visit(Interval):
    """Describes one stay of the travelling receiver at a laboratory."""

    lab: Text
    travelling_files: Paths = ()
    products: Paths = ()  # beside the campaign's
    ref_delay_ns: Nanoseconds | None = None  # delta t0
    counter_jitter_ns: Uncertainty | None = None
    reference_point_ns: Uncertainty | None = None
    position_ns: Uncertainty | None = None
    travelling_position_m: Position | None = None  # better coordinates, to which its tracks are corrected
    temperature: TemperatureLog | None = None
    counter: tuple[CounterRun, ...] = ()
    sheet: tuple[Sheet, ...] = ()
    accepted: tuple[Acceptance, ...] = ()
    restart: tuple[Restart, ...] = ()
    exclusion: tuple[Exclusion, ...] = ()
    receiver: tuple[FixedReceiver, ...] = ()

    def exclusions_mjd(self, receivers: Sequence[str], signal: str) -> list[tuple[float, float]]:
        """Returns the start and end of each exclusion that applies to this signal and to any of these receivers."""
        return [
            (exclusion.start_mjd, exclusion.end_mjd)
            for exclusion in self.exclusion
            if exclusion.receiver in (None, *receivers) and exclusion.signal in (None, signal)
        ]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        refuse_repeats([receiver.code for receiver in self.receiver], "The receiver")
        refuse_repeats([run.when for run in self.counter], "The counter run")
        refuse_repeats([sheet.receiver for sheet in self.sheet], "The sheet of")
        for key, value in measured_by(self.counter, bool(self.restart)).items():
            if getattr(self, key) is None:  # what is typed stands
                object.__setattr__(self, key, value)
        refuse_repeats([str(restart.mjd) for restart in self.restart], "The restart at MJD")
        for restart in self.restart:
            if not self.start_mjd <= restart.mjd < self.end_mjd:
                raise ValueError(f"The restart at MJD {restart.mjd} lies outside the visit.")
        return self


class DatedDelays(TomlTable):
    """Gives a receiver's delays from a date on, as one entry of the register."""

    from_mjd: Mjd
    kind: DelayKind = "INT"
    int_ns: dict[Signal, Nanoseconds] = {}  # or SYS or TOT, as `kind` says
    cab_ns: Nanoseconds | None = None
    ref_ns: Nanoseconds | None = None
    cal_id: str = ""

    def as_delays(self) -> Delays:
        """Returns the entry in the form in which a header's delays are held."""
        return Delays(self.kind, self.int_ns, for_all(self.cab_ns), for_all(self.ref_ns), self.cal_id)


class RegisteredReceiver(TomlTable):
    """What the register says of a receiver."""

    code: Text
    lab: Text | None = None  # needed only where two laboratories use one code
    model: str = ""
    serial_number: str = ""
    antenna: str = ""
    cable: str = ""
    marker_m: tuple[Number, Number, Number] | None = None
    phase_centre_m: tuple[Number, Number, Number] | None = None
    header_change: HeaderChange = "physical"
    rinex_applies: tuple[DelayPart, ...] = ()  # the delays that the receiver has taken off its RINEX data
    delays: tuple[DatedDelays, ...] = ()

    def delays_at(self, mjd: float, signal: str) -> Delays | None:
        """Returns the latest entry by then that has the signal; failing that, the latest.

        A part that this entry leaves out keeps its earlier value.
        """
        in_time = sorted(self.delays, key=lambda entry: entry.from_mjd)
        valid = [entry.as_delays() for entry in in_time if entry.from_mjd <= mjd]
        with_signal = [delays for delays in valid if delays.stated(signal) is not None or not delays.stated_ns]
        if not with_signal:
            return valid[-1] if valid else None
        completed = with_signal[0]
        for later in with_signal[1:]:
            has_other_kind = later.stated_ns and completed.stated_ns and later.kind != completed.kind
            completed = later if has_other_kind else later.completed_by(completed)
        return completed


class NamedLaboratory(TomlTable):
    """Gives a laboratory's full name and place, for the report."""

    code: Text
    name: str = ""
    place: str = ""


class FilterSettings(TomlTable):
    """Sets which tracks are dropped before a difference is formed."""

    mask_deg: Annotated[Number, Field(ge=0, lt=90)] = Filters.mask_deg
    min_track_s: Annotated[Number, Field(ge=0)] = Filters.min_track_s
    max_dsg_ns: Annotated[Number, Field(gt=0)] = Filters.max_dsg_ns
    keep_wild_tracks: bool = Filters.keep_wild_tracks

    def as_filters(self) -> Filters:
        """Returns the settings as the filters that act on tracks."""
        return Filters(**self.model_dump())


class PppSettings(TomlTable):
    """Sets how the trip's PPP solutions are made, or that they are imported."""

    systems: Annotated[str, StringConstraints(pattern=f"^({'|'.join(TRIP_SYSTEMS)})$")] = "G"
    interval_s: Annotated[Number, Field(ge=30, le=3600)] = 300.0
    mask_deg: Annotated[Number, Field(ge=0, le=45)] = 7.0
    source: PppSource = "auto"  # imported clock files where both receivers have them


class CampaignFile(TomlTable):
    """Describes a whole trip: its visits in travel order, their files, and the settings of the evaluation."""

    format_version: Literal[1] = 1
    name: Text
    travelling: Text
    budget: Text = "ptb-2011"
    travelling_counter: bool = False
    simulated: bool = False
    home_reference: Text | None = None
    cal_id: Annotated[str, AfterValidator(checked_cal_id)] = ""
    delays_valid_from_mjd: Mjd | None = None
    products: Paths = ()
    code_source: CodeSource = "auto"  # RINEX where that gives more differences than CGGTTS, and all of its
    filters: FilterSettings = FilterSettings()
    ppp: PppSettings = PppSettings()
    checks: CheckSettings = CheckSettings()
    budget_template: BudgetTemplate | None = None  # the campaign's own copy of `budget`
    budget_edit: tuple[BudgetEdit, ...] = ()
    laboratory: tuple[NamedLaboratory, ...] = ()
    receiver: tuple[RegisteredReceiver, ...] = ()
    visit: Annotated[tuple[Visit, ...], Field(min_length=1)]

    @property
    def home(self) -> str:
        """Returns the code of the laboratory at which the trip starts."""
        return self.visit[0].lab

    @property
    def valid_from_mjd(self) -> float:
        """Returns the date from which the new delays hold.

        By default it is the first midnight from the trip's end on.
        """
        return float(self.delays_valid_from_mjd or math.ceil(self.visit[-1].end_mjd))

    def files_at(self, number: int) -> dict[str, tuple[str, ...]]:
        """Returns the paths of a visit by receiver code, the travelling one first."""
        visit = self.visit[number - 1]
        return {self.travelling: visit.travelling_files} | {fixed.code: fixed.files for fixed in visit.receiver}

    def registered(self, code: str, lab: str | None = None) -> RegisteredReceiver:
        """Returns the register's entry for a receiver, or an empty one."""
        entries = (entry for entry in self.receiver if entry.code == code and (not lab or entry.lab in (lab, None)))
        return next(entries, RegisteredReceiver(code=code))

    @model_validator(mode="after")
    def _names_only_its_receivers(self) -> Self:
        fixed = {(visit.lab, receiver.code) for visit in self.visit for receiver in visit.receiver}
        if any(code == self.travelling for _, code in fixed):
            raise ValueError(f"{self.travelling} is the travelling receiver, and cannot be a fixed one too.")
        if self.home_reference and (self.home, self.home_reference) not in fixed:
            raise ValueError(f"home_reference {self.home_reference} is no fixed receiver at {self.home}.")
        for entry in self.receiver:
            is_fixed = any(entry.code == code and entry.lab in (lab, None) for lab, code in fixed)
            if entry.code != self.travelling and not is_fixed:
                raise ValueError(f"[[receiver]] {entry.code} takes part in no visit.")
        for number, visit in enumerate(self.visit, 1):
            known = {None, self.travelling, *(receiver.code for receiver in visit.receiver)}
            strangers = {sheet.receiver for sheet in visit.sheet} - known
            if strangers:
                raise ValueError(f"A sheet names {strangers.pop()}, which is not at visit {number}.")
            for exclusion in visit.exclusion:
                if exclusion.receiver not in known:
                    raise ValueError(f"An exclusion names {exclusion.receiver}, which is not at visit {number}.")
        refuse_repeats([f"{entry.code} {entry.lab or ''}".strip() for entry in self.receiver], "[[receiver]]")
        refuse_repeats([edit.key for edit in self.budget_edit], "The budget edit")
        if self.budget_template and self.budget_template.name != self.budget:
            raise ValueError(f'budget is "{self.budget}", but budget_template is "{self.budget_template.name}".')
        return self
