"""One input quantity of an uncertainty budget."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One input quantity. A line that applies at each laboratory gives two neighbours with the same key."""

    key: str
    source: str
    where: str  # the laboratory, or empty
    type: str
    distribution: str
    value_ns: float  # standard uncertainty
    sensitivity: float
    dof: float | None = None  # None is infinite
    correlation: float = 0.0  # with the other term of the same key
    missing: bool = False  # a visit lacks its measured value, which counts as 0
    reason: str = ""  # why the campaign changed the template's line
    share: float = 0.0  # of the combined variance

    @property
    def contribution_ns(self) -> float:
        """Returns what the term adds to the result's uncertainty, in ns and with its sign."""
        return self.sensitivity * self.value_ns
