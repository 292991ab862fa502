"""What a user sees at the end of one step, compared with the truth."""

from dataclasses import dataclass

RIGHT = "right"
FLAGGED = "flagged"
SILENTLY_WRONG = "silently wrong"


@dataclass(frozen=True)
class Value:
    """A number that Linkcal calls calibrated."""

    name: str
    error_ns: float
    u_ns: float

    @property
    def is_right(self):
        return abs(self.error_ns) <= 3 * self.u_ns


@dataclass(frozen=True)
class Outcome:
    step: str
    values: tuple[Value, ...] = ()
    flags: tuple[str, ...] = ()  # refusals, warnings and uncalibrated stretches

    @property
    def is_wrong(self):
        """Tell whether a number is off by over 3 u although it is called calibrated, with or without a warning."""
        return not all(value.is_right for value in self.values)

    @property
    def verdict(self):
        if self.values and not self.is_wrong:
            return RIGHT
        if self.flags:
            return FLAGGED
        return SILENTLY_WRONG

    def describe(self):
        line = f"{self.step}: {self.verdict}"
        if self.values:
            worst = max(self.values, key=lambda value: abs(value.error_ns) - 3 * value.u_ns)
            line += f"; {worst.name} is off by {worst.error_ns:+.2f} ns, u = {worst.u_ns:.2f} ns"
        return "\n".join([f"  {line}", *(f"      {flag}" for flag in self.flags)])


@dataclass(frozen=True)
class Judgement:
    seed: int
    summary: str
    events: dict[str, str]
    outcomes: tuple[Outcome, ...]

    @property
    def is_clean(self):
        return not self.events

    @property
    def has_flags(self):
        return any(outcome.flags for outcome in self.outcomes)

    @property
    def verdict(self):
        """Return the worst verdict of all steps."""
        verdicts = {outcome.verdict for outcome in self.outcomes}
        return max(verdicts, key=[RIGHT, FLAGGED, SILENTLY_WRONG].index)

    @property
    def wrong_despite_warning(self):
        return [outcome for outcome in self.outcomes if outcome.is_wrong and outcome.flags]

    def describe(self, outcomes=None):
        """Return the trip and its events as text, with the given outcomes or else with all."""
        lines = [f"Seed {self.seed}: {self.summary}"]
        lines += [f"  * {sentence}" for sentence in self.events.values()]
        lines += [outcome.describe() for outcome in outcomes or self.outcomes]
        return "\n".join(lines)
