"""Steps, drift, a daily term and the effect of temperature in a series of differences.

With t in days, T the temperature and H(t) = 1 from t = 0 on, the model is

    x(t) = level + drift t + a cos(2 pi t) + b sin(2 pi t) + k (T - mean(T)) + sum of size_i H(t - t_i)

It is fitted by least squares. Terms are added greedily, then dropped until all that remain are significant: a step at
5 sigma, any other term at 4. The noise is correlated, so sigma rests on the long-run variance of the residuals, which
is the largest of m var(means of m residuals) for single epochs, 1 h and 3 h.
"""

from dataclasses import dataclass

import numpy as np

from processing.calibration.difference.averaging import block_means
from processing.numerics.arrays import Flags, Floats
from processing.numerics.robust import robust_sigma, running_medians

_MOST_STEPS = 4
_FEWEST_EPOCHS = 24
_EPOCHS_BESIDE_A_STEP = 4
_STEP_SIGMAS = 5.0  # more than for the others, since a step is the best of many places
_OTHER_SIGMAS = 4.0
_DAYS_FOR_A_DAILY_TERM = 1.4
_SPIKE_SIGMAS = 6
_NEVER_A_SPIKE_NS = 0.05
Term = int | str  # the index of the first epoch after a step; or "drift", "daily" or "temperature"


@dataclass(frozen=True)
class Step:
    """A lasting jump in the series, with its standard uncertainty."""

    mjd_utc: float  # of the first epoch after it
    size_ns: float
    u_ns: float


@dataclass(frozen=True)
class TemperatureFit:
    """How the difference follows the temperature, and the range of temperatures in which that was seen."""

    coefficient_ps_k: float
    u_ps_k: float
    range_k: float


@dataclass(frozen=True)
class Patterns:
    """The significant patterns of a series. The temperature's fit is given wherever there is a log."""

    steps: tuple[Step, ...] = ()
    drift_ns_day: float = 0.0
    daily_ns: float = 0.0  # amplitude
    rest_ns: float = 0.0  # SD of what they leave
    temperature: TemperatureFit | None = None


def find_patterns(mjd: Floats, values_ns: Floats, temperature_k: Floats | None = None) -> Patterns:
    """Returns the significant patterns. Where temperatures are given, only the epochs that have one count."""
    if temperature_k is not None:
        known = np.isfinite(temperature_k)
        if known.sum() < _FEWEST_EPOCHS or not np.ptp(temperature_k[known]):
            return Patterns()
        mjd, values_ns, temperature_k = mjd[known], values_ns[known], temperature_k[known]
    if len(mjd) < _FEWEST_EPOCHS:
        return Patterns()

    calm = _is_calm(values_ns)
    days = mjd[calm] - mjd[0]
    columns = _smooth_columns(days)
    forced: list[Term] = []
    if temperature_k is not None:
        columns["temperature"] = (temperature_k[calm] - temperature_k.mean())[:, None]
        forced.append("temperature")
    model = _Model(days, values_ns[calm] - np.median(values_ns), columns)
    terms = model.best_terms(forced)
    fit = model.fit(terms)

    temperature = None
    if temperature_k is not None:
        temperature = TemperatureFit(
            coefficient_ps_k=1000 * fit.sizes["temperature"],
            u_ps_k=1000 * fit.uncertainties["temperature"],
            range_k=float(np.ptp(temperature_k)),
        )
    steps = tuple(
        Step(mjd_utc=float(mjd[calm][epoch]), size_ns=fit.sizes[epoch], u_ns=fit.uncertainties[epoch])
        for epoch in sorted(_steps_among(terms))
    )
    return Patterns(
        steps=steps,
        drift_ns_day=fit.sizes.get("drift", 0.0),
        daily_ns=fit.sizes.get("daily", 0.0),
        rest_ns=float(fit.residuals_ns.std()),
        temperature=temperature,
    )


def _is_calm(values_ns: Floats) -> Flags:
    """Tells which values are not spikes. A running median follows a step, so the values beside one are calm."""
    stray_ns = values_ns - running_medians(values_ns, 7)
    limit_ns = _SPIKE_SIGMAS * robust_sigma(np.diff(values_ns)) / np.sqrt(2)
    return np.abs(stray_ns) <= max(limit_ns, _NEVER_A_SPIKE_NS)


def _smooth_columns(days: Floats) -> dict[Term, Floats]:
    """Returns the design matrix's columns for the drift and, if the series is long enough, for the daily term."""
    columns: dict[Term, Floats] = {"drift": days[:, None]}
    if days[-1] > _DAYS_FOR_A_DAILY_TERM:
        columns["daily"] = np.column_stack([np.cos(2 * np.pi * days), np.sin(2 * np.pi * days)])
    return columns


def _steps_among(terms: list[Term]) -> list[int]:
    return [term for term in terms if isinstance(term, int)]


def _without(terms: list[Term], unwanted: Term) -> list[Term]:
    return [term for term in terms if term != unwanted]


@dataclass(frozen=True, eq=False)
class _Fit:
    """The result of fitting some terms. The size of the daily term is its amplitude."""

    sizes: dict[Term, float]
    uncertainties: dict[Term, float]
    residuals_ns: Floats

    @property
    def squares_ns2(self) -> float:
        """Returns the sum of the squared residuals."""
        return float(np.sum(self.residuals_ns**2))

    def margin(self, term: Term) -> float:
        """Returns the term's size over the least size that would be significant."""
        needed_sigmas = _STEP_SIGMAS if isinstance(term, int) else _OTHER_SIGMAS
        return abs(self.sizes[term]) / self.uncertainties[term] / needed_sigmas


class _Model:
    """A series, and the smooth terms that may explain it besides steps."""

    def __init__(self, days: Floats, values_ns: Floats, smooth_columns: dict[Term, Floats]) -> None:
        self.values_ns = values_ns
        self.smooth_columns = smooth_columns
        self.epochs_per_hour = max(round(1 / 24 / float(np.median(np.diff(days)))), 1)

    def best_terms(self, forced: list[Term]) -> list[Term]:
        """Returns the terms that explain the series best. The `forced` ones are always among them."""
        # Steps can mimic a drift well enough to push it out, so the smooth terms get a try of their own.
        smooth = self._significant(list(self.smooth_columns), forced)
        stepped = self._significant(self._candidates(forced), forced)
        smooth_ns = self.fit(smooth).residuals_ns
        stepped_ns = self.fit(stepped).residuals_ns
        gain = (smooth_ns @ smooth_ns - stepped_ns @ stepped_ns) / self._long_run_variance(stepped_ns, len(stepped) + 1)
        extra_terms = max(len(stepped) - len(smooth), 0)
        return stepped if gain > _STEP_SIGMAS**2 * extra_terms else smooth

    def fit(self, terms: list[Term]) -> _Fit:
        """Fits a level and these terms by least squares."""
        blocks = self._design_blocks(terms)
        design = np.hstack(blocks)
        inverse = np.linalg.pinv(design.T @ design)
        parameters = inverse @ design.T @ self.values_ns
        residuals_ns = self.values_ns - design @ parameters
        variances = np.diag(inverse) * self._long_run_variance(residuals_ns, len(parameters))
        sizes = {}
        uncertainties = {}
        start = 1  # after the level
        for term, block in zip(terms, blocks[1:], strict=True):
            end = start + block.shape[1]
            sizes[term] = float(np.linalg.norm(parameters[start:end]) if term == "daily" else parameters[start])
            uncertainties[term] = float(np.sqrt(variances[start:end].mean()))
            start = end
        return _Fit(sizes, uncertainties, residuals_ns)

    def _candidates(self, terms: list[Term]) -> list[Term]:
        """Adds the term that explains most, again and again, until none is left to add."""
        while True:
            options = [[*terms, name] for name in self.smooth_columns if name not in terms]
            if len(_steps_among(terms)) < _MOST_STEPS:
                step = self._best_step(terms)
                if step:
                    options.append([*terms, step])
            if not options:
                return terms
            terms = min(options, key=lambda option: self.fit(option).squares_ns2)

    def _significant(self, terms: list[Term], forced: list[Term]) -> list[Term]:
        """Drops the weakest term, again and again, until all but the `forced` ones are significant."""
        while True:
            free = [term for term in terms if term not in forced]
            if not free:
                break
            fit = self.fit(terms)
            weakest = min(free, key=fit.margin)
            if fit.margin(weakest) >= 1:
                break
            terms = _without(terms, weakest)
        for step in _steps_among(terms):  # its place may rest on a term that is gone
            others = _without(terms, step)
            terms = [*others, self._best_step(others) or step]
        return terms

    def _design_blocks(self, terms: list[Term]) -> list[Floats]:
        """Returns the design matrix's columns for the level, and then for each term."""
        epochs = np.arange(len(self.values_ns))[:, None]
        blocks: list[Floats] = [np.ones(epochs.shape)]
        for term in terms:
            if isinstance(term, int):
                blocks.append((epochs >= term).astype(np.float64))
            else:
                blocks.append(self.smooth_columns[term])
        return blocks

    def _best_step(self, terms: list[Term]) -> int | None:
        """Returns the epoch before which one more step would explain most, or None if there is no room for one.

        With h a step's column, r the residuals and Q an orthonormal basis of the terms, the step lowers the sum of
        squares by (h . r)^2 / (h . h - |Q^T h|^2). Sums from each epoch to the end give this for all steps at once.
        """
        basis, _ = np.linalg.qr(np.hstack(self._design_blocks(terms)))
        residuals_ns = self.values_ns - basis @ (basis.T @ self.values_ns)
        count = len(residuals_ns)
        denominators = np.arange(count, 0, -1) - np.sum(_sums_to_the_end(basis) ** 2, axis=1)
        gains = _sums_to_the_end(residuals_ns) ** 2 / np.maximum(denominators, 1e-6)
        for edge in [0, count, *_steps_among(terms)]:
            gains[max(edge - _EPOCHS_BESIDE_A_STEP + 1, 0) : edge + _EPOCHS_BESIDE_A_STEP] = 0
        return int(gains.argmax()) or None

    def _long_run_variance(self, residuals_ns: Floats, parameters: int) -> float:
        """Returns the variance of one epoch, in ns^2, that counts for a mean over many epochs."""
        variances = [1e-10]
        for block_epochs in (1, self.epochs_per_hour, 3 * self.epochs_per_hour):
            blocks = len(residuals_ns) // block_epochs
            if blocks >= parameters + 4:
                squares_ns2 = float(np.sum(block_means(residuals_ns, block_epochs) ** 2))
                variances.append(block_epochs * squares_ns2 / (blocks - parameters))
        return max(variances)


def _sums_to_the_end(values: Floats) -> Floats:
    return np.cumsum(values[::-1], axis=0)[::-1]
