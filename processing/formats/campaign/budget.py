"""Budget templates, and a campaign's changes to their lines."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from processing.formats.campaign.base import Number, Text, TomlTable, Uncertainty, refuse_repeats

Key = Annotated[str, StringConstraints(pattern=r"^[a-z0-9_-]{1,50}$")]
EvaluationType = Literal["A", "B"]
Distribution = Literal["normal", "rectangular", "triangular", "u-shaped"]
Applies = Literal["each", "once"]
SignalKinds = Literal["all", "code", "ppp"]
Measured = Literal["counter_jitter_ns", "reference_point_ns", "position_ns"]
Correlation = Annotated[Number, Field(ge=-1, le=1)]
Sensitivity = Annotated[Number, Field(ge=-1e6, le=1e6)]
DegreesOfFreedom = Annotated[Number, Field(ge=1)]


class BudgetLine(TomlTable):
    """One source of uncertainty in a budget template."""

    key: Key
    source: Text
    value_ns: Uncertainty | None = None  # a standard uncertainty, whatever the distribution
    measured: Measured | None = None  # the visit's key that holds the value instead
    type: EvaluationType = "B"
    distribution: Distribution = "normal"
    sensitivity: Sensitivity = 1.0
    dof: DegreesOfFreedom | None = None  # infinite when absent
    applies: Applies = "once"  # or at each of a link's two laboratories
    correlation: Correlation = 0.0  # between those two
    of_counter: bool = False  # fully correlated, whatever `correlation` says, when one counter travels
    signals: SignalKinds = "all"
    differs_by_frequency: bool = False  # else it cancels in P1 - P2
    delays_only: bool = False  # counts for receiver delays, not for links

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.value_ns is None and self.measured is None:
            raise ValueError(f'The line "{self.key}" needs value_ns or measured.')
        return self


class BudgetTemplate(TomlTable):
    """A named list of budget lines, from which a campaign's budget starts."""

    name: Key
    title: str = ""
    line: tuple[BudgetLine, ...]

    @model_validator(mode="after")
    def _has_distinct_keys(self) -> Self:
        refuse_repeats([line.key for line in self.line], "The line")
        return self


class BudgetEdit(TomlTable):
    """Changes the given fields of the line with this key, or adds a line."""

    key: Key
    reason: Text
    source: Text | None = None
    value_ns: Uncertainty | None = None
    type: EvaluationType | None = None
    distribution: Distribution | None = None
    sensitivity: Sensitivity | None = None
    dof: DegreesOfFreedom | None = None
    applies: Applies | None = None
    correlation: Correlation | None = None
    signals: SignalKinds | None = None
    differs_by_frequency: bool | None = None
    delays_only: bool | None = None
