"""What a trip's evaluation returns. The site stores these records as JSON, so a new field needs a default."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from processing.calibration.budget import Budget
from processing.calibration.ccd import Ccd


@dataclass(frozen=True)
class Notice:
    """A `problem` kept a difference from being computed; a `file` notice is about one file alone."""

    level: Literal["problem", "warning", "file"]
    message: str
    visit: int | None = None  # counted from 1
    receiver: str = ""


@dataclass(frozen=True)
class InputFile:
    visit: int
    receiver: str
    name: str
    sha256: str
    tracks: int  # within the visit


@dataclass(frozen=True)
class Difference:
    """Travelling less fixed receiver, at one visit."""

    visit: int
    lab: str
    receiver: str
    signal: str
    mean_ns: float
    sd_ns: float
    ccd: Ccd | None = None  # None for a summary
    header: str = ""  # the fixed receiver's last header delays of the trip


@dataclass(frozen=True)
class Closure:
    """One home receiver's CCD before less after."""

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
class Link:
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


@dataclass(frozen=True)
class TripResult:
    DERIVED_KEYS: ClassVar = ("provisional", "warnings")

    name: str
    travelling: str
    simulated: bool
    software_version: str
    links: tuple[Link, ...]
    closures: tuple[Closure, ...]
    differences: tuple[Difference, ...]
    notices: tuple[Notice, ...]
    inputs: tuple[InputFile, ...]

    @property
    def provisional(self) -> bool:
        return not self.links or any(link.provisional for link in self.links)

    @property
    def warnings(self) -> list[str]:
        return [
            f"Visit {notice.visit}: {notice.message}" if notice.visit else notice.message for notice in self.notices
        ]
