"""C and its budget for each delay that one signal measures: its own, and those of its two frequencies.

With g = (f1 / f2)^2, the ionosphere-free combination of two frequencies is

    P3 = (g P1 - P2) / (g - 1) = P1 + (P1 - P2) / (g - 1)

Its type B lines are those of P1 and, scaled by 1 / (g - 1), those of P1 - P2. Its u_a comes from its own series, since
the noise of P1 and that of P1 - P2 are correlated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from processing.calibration.results import DelayColumn, Difference
from processing.calibration.trip.links import statistical_terms
from processing.calibration.uncertainty.budget import combine
from processing.calibration.uncertainty.budget_lines import STATISTICAL_KEYS, CampaignLine, terms_of
from processing.calibration.uncertainty.terms import Term
from processing.formats.campaign.schema import CampaignFile
from processing.formats.cggtts.delay_lines import label_of
from processing.physics.signals import frequency_name, gamma

Pair = tuple[str, str]


@dataclass(frozen=True)
class MeasuredSignal:
    """One signal's differences at home and at the visited laboratory. Its columns have no old or new delay yet."""

    campaign: CampaignFile
    lines: Sequence[CampaignLine]
    at_home: Sequence[Difference]
    visited: Difference

    def own_column(self, pair: Pair | None = None) -> DelayColumn:
        """Returns the column of the signal itself.

        With the `pair` of an ionosphere-free signal, the budget allows for the errors of its two frequencies.
        """
        signal = self.visited.signal
        terms = self._type_b_terms()
        if pair:
            between = f"{frequency_name(pair[0])}-{frequency_name(pair[1])}"
            terms += _scaled(self._type_b_terms(between_frequencies=True), 1 / (gamma(pair) - 1), between)
        return _column(label_of(signal).split()[1], signal, [*self.at_home, self.visited], terms)

    def frequency_columns(self, pair: Pair) -> list[DelayColumn]:
        """Returns P1, P2 and P1 - P2, or their like. The list is empty unless every visit has them from MSIO."""
        whole = [*self.at_home, self.visited]
        names = {_frequency_names(difference) for difference in whole}
        if len(names) > 1 or names == {()}:
            return []
        columns = []
        for index, (name, key) in enumerate(zip(names.pop(), (*pair, ""), strict=True)):
            series = [_of_frequency(difference, index) for difference in whole]
            columns.append(_column(name, key, series, self._type_b_terms(between_frequencies=not key)))
        return columns

    def other_frequency(self, pair: Pair, known: DelayColumn, combination: DelayColumn) -> DelayColumn:
        """Returns the column of the frequency that follows from the other one and their combination."""
        g = gamma(pair)
        if known.signal == pair[0]:
            key, known_factor, combination_factor = pair[1], g, 1 - g
        else:
            key, known_factor, combination_factor = pair[0], 1 / g, (g - 1) / g
        terms = []
        for column, factor in ((known, known_factor), (combination, combination_factor)):
            statistical = [term for term in column.budget.terms if term.key in STATISTICAL_KEYS]
            terms += _scaled(statistical, factor, column.name)
        c_ns = known_factor * known.c_ns + combination_factor * combination.c_ns
        return DelayColumn(frequency_name(key), key, c_ns, None, None, combine(terms + self._type_b_terms()))

    def _type_b_terms(self, between_frequencies: bool = False) -> list[Term]:
        """Returns the type B terms. Between two frequencies, those that are common to both cancel and are left out."""
        lines = [line for line in self.lines if line.differs_by_frequency or not between_frequencies]
        reference_visits = [difference.visit for difference in self.at_home]
        return terms_of(lines, self.campaign, self.visited.signal, reference_visits, self.visited.visit)


def _column(name: str, key: str, series: Sequence[Difference], type_b_terms: list[Term]) -> DelayColumn:
    *at_home, visited = series
    c_ns = fmean(difference.mean_ns for difference in at_home) - visited.mean_ns
    return DelayColumn(name, key, c_ns, None, None, combine(statistical_terms(at_home, visited) + type_b_terms))


def _scaled(terms: Sequence[Term], factor: float, name: str) -> list[Term]:
    return [
        replace(term, key=f"{term.key}, {name}", source=f"{term.source}, {name}", sensitivity=term.sensitivity * factor)
        for term in terms
    ]


def _frequency_names(difference: Difference) -> tuple[str, ...]:
    if not difference.ccd:
        return ()
    return tuple(part.signal for part in difference.ccd.frequencies)


def _of_frequency(difference: Difference, index: int) -> Difference:
    assert difference.ccd
    part = difference.ccd.frequencies[index]
    return replace(difference, mean_ns=part.mean_ns, sd_ns=part.sd_ns or 0.0, ccd=part)
