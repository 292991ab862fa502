"""What a laboratory tells of its set-up at a visit."""

from collections.abc import Sequence
from statistics import fmean
from typing import Annotated, Literal

from pydantic import Field

from processing.formats.campaign.base import Nanoseconds, Number, Text, TomlTable, Uncertainty

Position = tuple[Number, Number, Number]


class CounterRun(TomlTable):
    """One series of counter readings, evaluated."""

    when: Literal["before", "after"]
    readings: Annotated[int, Field(ge=1)]
    mean_ns: Nanoseconds  # stop less start
    jitter_ns: Uncertainty
    rate_ps_s: Number = 0.0
    start: Literal["reference", "receiver"] = "reference"  # whose pulse starts the counter
    reference_delay_ns: Nanoseconds = 0.0  # from the UTC(k) point to the counter: cables and adapters
    receiver_delay_ns: Nanoseconds = 0.0  # likewise from the receiver's 1 PPS point
    delays_u_ns: Uncertainty | None = None  # of those two together

    @property
    def delta_t0_ns(self) -> float:
        """Returns delta t0 in ns: how much later the receiver's 1 PPS point has its pulse than the UTC(k) point."""
        interval_ns = self.mean_ns if self.start == "reference" else -self.mean_ns
        return interval_ns + self.reference_delay_ns - self.receiver_delay_ns


def measured_by(runs: Sequence[CounterRun], restarted: bool) -> dict[str, float]:
    """Returns the visit's keys that follow from its runs. After a restart, the later run is of the later delta t0."""
    measured_ns = {}
    first_runs = [run for run in runs if run.when == "before" or not restarted]
    if first_runs:
        measured_ns["ref_delay_ns"] = fmean(run.delta_t0_ns for run in first_runs)
    if runs:
        measured_ns["counter_jitter_ns"] = max(run.jitter_ns for run in runs)
    uncertainties_ns = [run.delays_u_ns for run in runs if run.delays_u_ns is not None]
    if uncertainties_ns:
        measured_ns["reference_point_ns"] = max(uncertainties_ns)
    return {key: round(value, 4) for key, value in measured_ns.items()}


class Sheet(TomlTable):
    """A receiver's information sheet. It changes no number, but is checked against the data."""

    receiver: Text
    model: str = ""
    serial_number: str = ""
    antenna: str = ""
    cable: str = ""
    pulse_cable: str = ""
    trigger_level_v: Number | None = None
    cab_ns: Nanoseconds | None = None
    ref_ns: Nanoseconds | None = None
    phase_centre_m: Position | None = None
    frame: str = ""
    room_temperature_c: Number | None = None
    events: str = ""
    picture: Text | None = None  # a path


SHEET_TITLES = {
    "model": "Maker and model",
    "serial_number": "Serial number",
    "antenna": "Antenna and its serial number",
    "cable": "Antenna cable",
    "pulse_cable": "1 PPS and frequency cables",
    "trigger_level_v": "Trigger level / V",
    "cab_ns": "CAB as measured / ns",
    "ref_ns": "REF as measured / ns",
    "phase_centre_m": "Phase centre X Y Z / m",
    "frame": "Frame",
    "room_temperature_c": "Room temperature / °C",
    "events": "Event log",
}


class TemperatureLog(TomlTable):
    """The file with a visit's temperatures, and the column that holds them."""

    file: Text
    column: Annotated[int, Field(ge=1)] | None = None


class Acceptance(TomlTable):
    """A user's acceptance of a finding. It holds while the finding costs no more than `up_to_ns`."""

    key: Text
    reason: Text
    up_to_ns: Uncertainty | None = None


class CheckSettings(TomlTable):
    """The limits beyond which the checks report a finding."""

    threshold_ns: Annotated[Number, Field(gt=0)] = 0.3
    min_days: Annotated[Number, Field(ge=0)] = 4.0
