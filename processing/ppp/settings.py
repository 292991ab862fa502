"""What a user can choose of a solution."""

import math
from dataclasses import dataclass

from processing.errors import InputError, nearest
from processing.wording import listed

SYSTEMS = "GERC"
MAX_SPAN_DAYS = 40
MODELS = {
    "sagnac": "the Earth's rotation during the signal's flight",
    "eccentricity": "the relativistic term of the satellite's clock",
    "shapiro": "the delay in the Earth's gravity",
    "troposphere": "hydrostatic and wet delay, with Niell's mapping",
    "gradients": "the troposphere's horizontal gradients",
    "solid-tides": "solid Earth tides",
    "pole-tide": "the pole tide",
    "ocean-loading": "ocean tide loading",
    "satellite-antennas": "the satellites' phase centres",
    "receiver-antenna": "the receiver's phase centre",
    "wind-up": "phase wind-up",
    "attitude": "dropping data in eclipses and noon turns",
    "code-biases": "satellite code biases",
}


@dataclass(frozen=True)
class Settings:
    """Holds the user's choices for one solution, and refuses impossible ones."""

    systems: str = "G"  # the clock refers to the first
    interval_s: float | None = None  # by default, the epochs of the clock product
    mask_deg: float = 7.0
    kinematic: bool = False
    position_m: tuple[float, float, float] | None = None  # of the marker, to hold it there
    antenna: str | None = None  # type and radome, in place of the header's
    without: tuple[str, ...] = ()  # models
    window_mjd: tuple[float, float] | None = None  # the time tags to use, up to and not including the end
    codes: tuple[str, ...] = ()  # of the first system, to be taken wherever the data have them

    def __post_init__(self) -> None:
        if not self.systems or set(self.systems) - set(SYSTEMS) or len(set(self.systems)) < len(self.systems):
            remedy = "Use G for GPS, E for Galileo, R for GLONASS and C for BeiDou, such as GE."
            raise InputError(f'"{self.systems}" is no choice of systems.', remedy=remedy)
        if self.interval_s is not None and not 0.1 <= self.interval_s <= 3600:
            raise InputError(f"The interval must be from 0.1 to 3600 s, not {self.interval_s:g}.")
        if not 0 <= self.mask_deg <= 45:
            raise InputError(f"The elevation mask must be from 0 to 45 degrees, not {self.mask_deg:g}.")
        if self.position_m and (self.kinematic or not 6.34e6 < math.hypot(*self.position_m) < 6.39e6):
            raise InputError("A held position must be X, Y and Z in m on the Earth's surface, and is not kinematic.")
        for name in self.without:
            if name not in MODELS:
                remedy = f'Did you mean "{nearest(name, MODELS)}"? Known are {listed(MODELS, 20)}.'
                raise InputError(f'"{name}" is not a model.', remedy=remedy)

    @property
    def fewest_satellites(self) -> int:
        """Returns how many satellites an epoch needs: one more than it has parameters of its own."""
        return 5 if self.kinematic else 2

    def uses(self, model: str) -> bool:
        """Tells whether this one of `MODELS` is switched on."""
        return model not in self.without
