"""What a PPP solution holds."""

from dataclasses import dataclass, field

from processing.numerics.arrays import Flags, Floats, Integers, Strings

OUR_SOFTWARE = "Linkcal"


@dataclass(frozen=True, eq=False)
class Residuals:
    """Holds the ionosphere-free code and phase, observed less fitted, for each satellite at each epoch."""

    mjd_gpst: Floats
    satellite: Strings
    elevation_deg: Floats
    azimuth_deg: Floats
    code_m: Floats
    phase_m: Floats
    code_used: Flags
    phase_used: Flags
    arc: Integers  # rows of one arc share an ambiguity


@dataclass(frozen=True, eq=False)
class PppSeries:
    """Holds a solution's values at each epoch."""

    epochs_ns: Integers
    mjd_gpst: Floats
    clock_ns: Floats  # the receiver's clock less the products' time, with no delay applied
    sigma_ns: Floats
    satellites: Integers
    segment: Integers  # rises where the level restarts
    zenith_delay_m: Floats
    zenith_sigma_m: Floats
    gradient_north_m: Floats
    gradient_east_m: Floats
    positions_m: Floats | None  # of the marker, if kinematic
    residuals: Residuals | None  # None for an imported solution


@dataclass(frozen=True)
class Dropped:
    """Says how many observations were dropped for one reason, and of which satellites."""

    reason: str
    observations: int
    satellites: tuple[str, ...]


@dataclass(frozen=True)
class PppSolution:
    """Holds one receiver's PPP result, and what it was made from."""

    station: str
    receiver: str
    antenna: str
    has_antenna_model: bool
    position_m: tuple[float, ...]  # the marker; if kinematic, its median
    position_sigma_m: tuple[float, ...]
    phase_centre_m: tuple[float, ...]  # ionosphere-free
    epochs: int
    first_mjd_gpst: float
    last_mjd_gpst: float
    clock_system: str
    codes: dict[str, tuple[str, ...]]  # by system: two codes, then two phases
    system_biases_ns: dict[str, float]  # a system's clock less that of `clock_system`
    centre: str
    frame: str
    rapid_days_mjd: tuple[int, ...]
    products: tuple[str, ...]
    models: tuple[str, ...]
    kinematic: bool
    code_rms_m: float
    phase_rms_m: float
    ambiguities: int
    breaks: dict[str, int]  # why arcs were split
    dropped: tuple[Dropped, ...]
    restarts_mjd_gpst: tuple[float, ...]
    clock_steps_mjd_gpst: tuple[float, ...]  # of whole milliseconds
    warnings: tuple[str, ...]
    software: str = OUR_SOFTWARE
    receiver_serial: str = ""
    antenna_serial: str = ""
    series: PppSeries | None = field(default=None, repr=False)

    @property
    def is_imported(self) -> bool:
        """Tells whether another program made this solution."""
        return self.software != OUR_SOFTWARE

    @property
    def clock_codes(self) -> tuple[str, ...]:
        """Returns the two codes that set the clock's level. None are known of an imported solution."""
        return self.codes.get(self.clock_system, ())[:2]
