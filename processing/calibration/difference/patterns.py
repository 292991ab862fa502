"""Steps, drift, a daily term and the effect of temperature in a series of differences.

Terms are added greedily, then dropped until all that remain are significant against the series' own correlated noise.
"""

from dataclasses import dataclass

import numpy as np

from processing.calibration.difference.averaging import block_means
from processing.numerics.arrays import Floats
from processing.numerics.robust import robust_sigma, running_medians

_MOST_STEPS = 4
_FEWEST_EPOCHS = 24
_EPOCHS_BESIDE_A_STEP = 4
_STEP_SIGMAS, _OTHER_SIGMAS = 5.0, 4.0  # a step is the best of many places
Term = int | str  # a step before this row, or one of the three names


@dataclass(frozen=True)
class Step:
    mjd_utc: float  # of the first epoch after it
    size_ns: float
    u_ns: float


@dataclass(frozen=True)
class TemperatureFit:
    coefficient_ps_k: float
    u_ps_k: float
    range_k: float


@dataclass(frozen=True)
class Patterns:
    """Only what is significant, but the temperature's fit wherever there is a log."""

    steps: tuple[Step, ...] = ()
    drift_ns_day: float = 0.0
    daily_ns: float = 0.0  # amplitude
    rest_ns: float = 0.0  # SD of what they leave
    temperature: TemperatureFit | None = None


def find_patterns(mjd: Floats, values_ns: Floats, temperature_k: Floats | None = None) -> Patterns:
    """Where temperatures are given, only the epochs that have one count."""
    if temperature_k is not None:
        known = np.isfinite(temperature_k)
        if known.sum() < _FEWEST_EPOCHS or not np.ptp(temperature_k[known]):
            return Patterns()
        mjd, values_ns, temperature_k = mjd[known], values_ns[known], temperature_k[known]
    if len(mjd) < _FEWEST_EPOCHS:
        return Patterns()
    stray_ns = values_ns - running_medians(values_ns, 7)
    calm = np.abs(stray_ns) <= max(6 * robust_sigma(np.diff(values_ns)) / np.sqrt(2), 0.05)
    days, values_ns = mjd[calm] - mjd[0], values_ns[calm] - np.median(values_ns)
    columns: dict[Term, Floats] = {"drift": days[:, None]}
    if days[-1] > 1.4:
        columns["daily"] = np.column_stack([np.cos(2 * np.pi * days), np.sin(2 * np.pi * days)])
    forced: list[Term] = []
    if temperature_k is not None:
        columns["temperature"], forced = (temperature_k[calm] - temperature_k.mean())[:, None], ["temperature"]
    series = _Series(days, values_ns, columns)
    # Steps can mimic a drift well enough to push it out, so the smooth terms get a try of their own.
    terms = series.simpler(
        series.significant(list(columns), forced), series.significant(series.candidates(forced), forced)
    )
    sizes, rest_ns = series.fit(terms)
    temperature = None
    if temperature_k is not None:
        size, u, _ = sizes["temperature"]
        temperature = TemperatureFit(1000 * size, 1000 * u, float(np.ptp(temperature_k)))
    return Patterns(
        tuple(Step(float(mjd[calm][row]), *sizes[row][:2]) for row in sorted(t for t in terms if isinstance(t, int))),
        sizes.get("drift", [0.0])[0],
        sizes.get("daily", [0.0])[0],
        float(rest_ns.std()),
        temperature,
    )


class _Series:
    def __init__(self, days: Floats, values_ns: Floats, columns: dict[Term, Floats]) -> None:
        self.values_ns, self.columns = values_ns, columns
        self.per_hour = max(round(1 / 24 / float(np.median(np.diff(days)))), 1)

    def candidates(self, terms: list[Term]) -> list[Term]:
        while True:
            options = [[*terms, name] for name in self.columns if name not in terms]
            if sum(isinstance(term, int) for term in terms) < _MOST_STEPS and (row := self._best_step(terms)):
                options.append([*terms, row])
            if not options:
                return terms
            terms = min(options, key=lambda option: float(np.sum(self.fit(option)[1] ** 2)))

    def significant(self, terms: list[Term], forced: list[Term]) -> list[Term]:
        while free := [term for term in terms if term not in forced]:
            sizes = self.fit(terms)[0]
            margins = {
                term: sizes[term][2] / (_STEP_SIGMAS if isinstance(term, int) else _OTHER_SIGMAS) for term in free
            }
            weakest = min(margins, key=margins.__getitem__)
            if margins[weakest] >= 1:
                break
            terms = [term for term in terms if term != weakest]
        for step in [term for term in terms if isinstance(term, int)]:  # its place may rest on a term that is gone
            others = [term for term in terms if term != step]
            terms = [*others, self._best_step(others) or step]
        return terms

    def simpler(self, smooth: list[Term], stepped: list[Term]) -> list[Term]:
        smooth_ns, stepped_ns = self.fit(smooth)[1], self.fit(stepped)[1]
        gain = (smooth_ns @ smooth_ns - stepped_ns @ stepped_ns) / self._long_run_variance(stepped_ns, len(stepped) + 1)
        return stepped if gain > _STEP_SIGMAS**2 * max(len(stepped) - len(smooth), 0) else smooth

    def fit(self, terms: list[Term]) -> tuple[dict[Term, tuple[float, float, float]], Floats]:
        """Each term's size, uncertainty and their ratio; and the residuals."""
        blocks = self._blocks(terms)
        design = np.hstack(blocks)
        inverse = np.linalg.pinv(design.T @ design)
        values = inverse @ design.T @ self.values_ns
        rest_ns = self.values_ns - design @ values
        variances = np.diag(inverse) * self._long_run_variance(rest_ns, len(values))
        ends = np.cumsum([block.shape[1] for block in blocks]).tolist()
        sizes = {}
        for term, start, end in zip(terms, ends, ends[1:], strict=False):
            size = float(values[start] if end == start + 1 else np.linalg.norm(values[start:end]))
            u = float(np.sqrt(variances[start:end].mean()))
            sizes[term] = size, u, abs(size) / u
        return sizes, rest_ns

    def _blocks(self, terms: list[Term]) -> list[Floats]:
        rows = np.arange(len(self.values_ns))[:, None]
        return [
            np.ones(rows.shape),
            *((rows >= term).astype(np.float64) if isinstance(term, int) else self.columns[term] for term in terms),
        ]

    def _best_step(self, terms: list[Term]) -> int | None:
        """The row before which one more step would explain most."""
        basis = np.linalg.qr(np.hstack(self._blocks(terms)))[0]
        rest_ns = self.values_ns - basis @ (basis.T @ self.values_ns)
        count = len(rest_ns)
        after = np.arange(count, 0, -1) - np.sum(np.cumsum(basis[::-1], axis=0)[::-1] ** 2, axis=1)
        gains = np.cumsum(rest_ns[::-1])[::-1] ** 2 / np.maximum(after, 1e-6)
        for edge in [0, count, *(term for term in terms if isinstance(term, int))]:
            gains[max(edge - _EPOCHS_BESIDE_A_STEP + 1, 0) : edge + _EPOCHS_BESIDE_A_STEP] = 0
        return int(gains.argmax()) or None

    def _long_run_variance(self, rest_ns: Floats, fitted: int) -> float:
        """What counts for a mean over many epochs: the largest of those that averages over 0, 1 and 3 h imply."""
        variances = [1e-10]
        for size in (1, self.per_hour, 3 * self.per_hour):
            if (blocks := len(rest_ns) // size) >= fitted + 4:
                variances.append(size * float(np.sum(block_means(rest_ns, size) ** 2)) / (blocks - fitted))
        return max(variances)
