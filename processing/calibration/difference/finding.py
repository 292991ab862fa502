"""What a check reports."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Finding:
    DERIVED_KEYS: ClassVar = ("key", "message")

    kind: str
    seen: str
    cost_ns: float | None  # None where it cannot be told
    advice: str
    receiver: str = ""  # of a difference, the fixed one
    signal: str = ""
    mjd_utc: float | None = None  # of something that happened
    size_ns: float | None = None  # with its sign in the difference
    visit: int | None = None
    accepted: str = ""  # the coordinator's reason

    @property
    def key(self) -> str:
        """Stays the same as more data come."""
        return ":".join(filter(None, [self.kind, self.receiver, f"{self.mjd_utc:.1f}" if self.mjd_utc else ""]))

    @property
    def cost(self) -> str:
        return "Its cost cannot be told." if self.cost_ns is None else f"It costs about {self.cost_ns:.2f} ns."

    @property
    def message(self) -> str:
        return f"{self.seen} {self.cost} {self.advice}"


@dataclass(frozen=True)
class Readiness:
    """Whether the travelling receiver can be shipped on."""

    visit: int
    ready: bool
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Limits:
    threshold_ns: float = 0.3  # what is smaller does not matter
    min_days: float = 4.0
