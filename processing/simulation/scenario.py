"""What a simulation is told: sites, receivers and stays, with their true delays."""

from dataclasses import dataclass, field

from processing.physics.delays import Delays


@dataclass(frozen=True)
class Receiver:
    """A simulated receiver: the delays that it states, those that it has, and its noise."""

    code: str
    header: Delays  # what it takes off its data
    true: Delays  # what it should
    signals: tuple[str, ...] = ("GPS:L3P",)
    noise_ns: float = 0.25  # per track and frequency, at the zenith
    multipath_ns: float = 0.25
    temperature_ns_k: float = 0.005
    offset_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # its antenna east, north and up of the site
    position_error_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # its coordinates less the true ones, likewise

    def bias_ns(self, signal: str) -> float:
        """Returns how far its REFSYS reads above the truth, in ns."""
        return (self.true.total(signal) or 0.0) - (self.header.total(signal) or 0.0)


@dataclass(frozen=True)
class Site:
    """A simulated laboratory: its place, its clock and its fixed receivers."""

    lab: str
    latitude_deg: float
    longitude_deg: float
    height_m: float
    receivers: tuple[Receiver, ...]
    clock_offset_ns: float = 0.0  # UTC(k) - GNSS time


@dataclass(frozen=True)
class Stay:
    """The travelling receiver's visit to one site."""

    site: Site
    start_mjd: int
    days: int
    delta_t0_ns: float  # the travelling receiver's true REF delay
    delta_t0_error_ns: float = 0.0  # of the value that the campaign file gives
    delay_change_ns: float = 0.0  # of the travelling receiver, during this stay alone
    position_error_m: tuple[float, float, float] | None = None  # likewise
    measured_ns: dict[str, float] = field(default_factory=dict)  # the visit's measured budget lines


@dataclass(frozen=True)
class Scenario:
    """A whole simulated trip: the travelling receiver and its stays, in their order."""

    name: str
    travelling: Receiver
    stays: tuple[Stay, ...]
    travelling_counter: bool = True

    def true_c_ns(self, receiver: str, reference: str, signal: str) -> float:
        """Returns the C in ns that a perfect calibration would find for the link of these two fixed receivers."""
        by_code = {fixed.code: fixed for stay in self.stays for fixed in stay.site.receivers}
        return by_code[receiver].bias_ns(signal) - by_code[reference].bias_ns(signal)
