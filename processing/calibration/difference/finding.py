"""What a check reports."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Finding:
    """A fault that a check has seen in the data, with its effect on the result and advice on what to do."""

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
        """Returns the name under which the finding can be accepted. It stays the same as more data come."""
        day = f"{self.mjd_utc:.1f}" if self.mjd_utc else ""
        return ":".join(part for part in (self.kind, self.receiver, day) if part)

    @property
    def cost(self) -> str:
        """Returns a sentence on how much the fault changes the result."""
        if self.cost_ns is None:
            return "Its cost cannot be told."
        return f"It costs about {self.cost_ns:.2f} ns."

    @property
    def message(self) -> str:
        """Returns the whole finding as text for people."""
        return f"{self.seen} {self.cost} {self.advice}"


@dataclass(frozen=True)
class Readiness:
    """Whether the travelling receiver can be shipped on from a visit, and if not, why."""

    visit: int
    ready: bool
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Limits:
    """The limits by which the checks judge a visit's data."""

    threshold_ns: float = 0.3  # what is smaller does not matter
    min_days: float = 4.0
