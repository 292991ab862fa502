"""The raw code differences of two receivers' RINEX files, evaluated outside any trip."""

from dataclasses import dataclass

from processing.calibration.checks.difference import check_difference
from processing.calibration.difference.ccd import Ccd, evaluate, with_patterns
from processing.calibration.difference.finding import Limits
from processing.formats.csv_tables import write_csv
from processing.numerics.arrays import Floats
from processing.physics.gnss_time import gps_less_utc_s
from processing.physics.timescales import DAY_S
from processing.tracks.raw_differences import EPOCH_S, Baseline, RawDifferences

_LONGEST_DELAY_NS = 10_000
_EPOCHS_FOR_PATTERNS = 24  # a shorter series is judged by its scatter
_STEADY_NS = 1.0
_NEARLY_ALL = 0.8  # of the epochs of the longest series


@dataclass(frozen=True)
class RawComparison:
    """The differences a - b of two receivers' codes, with no delay applied."""

    baseline: Baseline
    one_frequency: bool  # whether the two receivers' clocks keep step
    codes: dict[str, tuple[str, ...]]  # by signal: the RINEX codes of a and of b
    differences: tuple[Ccd, ...]
    warnings: tuple[str, ...]


def compare_raw(raw: RawDifferences) -> RawComparison:
    """Returns the CCD of each code, and judges from the quietest code whether the receivers are on one clock."""
    differences = []
    for series in raw.series:
        utc_s = series.starts_gpst_s - gps_less_utc_s(series.starts_gpst_s // DAY_S)
        differences.append(evaluate(series.signal, utc_s, series.difference_ns, spacing_s=EPOCH_S))

    index = _index_of_quietest(differences, [series.difference_ns for series in raw.series])
    quietest = differences[index]
    values_ns = raw.series[index].difference_ns
    examined = with_patterns(quietest, raw.series[index].starts_gpst_s / DAY_S, values_ns, None)
    findings = check_difference(examined, ("a", "b"), Limits())
    scatter_ns = float(values_ns.std())
    is_steady = len(values_ns) >= _EPOCHS_FOR_PATTERNS or scatter_ns < _STEADY_NS
    one_frequency = is_steady and all(finding.kind != "clock" for finding in findings)

    warnings = list(raw.warnings)
    warnings += [f"{quietest.signal}: {finding.message}" for finding in findings]
    warnings += [f"{ccd.signal}: {warning}" for ccd in differences for warning in ccd.warnings]
    if not is_steady:
        warnings.append(
            f"The receivers seem not to be on one clock: {quietest.signal} varies by {scatter_ns:.1f} ns rms."
        )
    if not values_ns.any():
        warnings.append("The two receivers' data are identical: one file is given for both.")
    if one_frequency and abs(quietest.mean_ns) > _LONGEST_DELAY_NS:
        warnings.append(
            f"The clocks keep step within {scatter_ns:.2f} ns rms, but {abs(quietest.mean_ns) / 1000:.1f} µs apart, "
            "which no cable explains. The receivers seem to share a frequency and not a 1 PPS, "
            "so only the differences between codes say anything about delays."
        )
    return RawComparison(
        baseline=raw.baseline,
        one_frequency=one_frequency,
        codes={series.signal: tuple(series.types) for series in raw.series},
        differences=tuple(differences),
        warnings=tuple(warnings),
    )


def _index_of_quietest(differences: list[Ccd], values_ns: list[Floats]) -> int:
    """Returns which code scatters least, among those that cover nearly all epochs."""
    most_epochs = max(ccd.epochs for ccd in differences)
    well_covered = [index for index, ccd in enumerate(differences) if ccd.epochs > _NEARLY_ALL * most_epochs]
    return min(well_covered, key=lambda index: values_ns[index].std())


def raw_csv(comparison: RawComparison) -> str:
    """Returns the series of all codes as one CSV, with a row for each code and epoch."""
    rows = []
    for ccd in comparison.differences:
        if ccd.series:
            epochs = zip(ccd.series.mjd_utc, ccd.series.difference_ns, ccd.series.state, strict=True)
            rows += [[ccd.signal, *epoch] for epoch in epochs]
    return write_csv(["signal", "mjd_utc", "difference_ns", "state"], rows)
