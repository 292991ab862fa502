"""The raw code differences of two receivers' RINEX files, evaluated outside any trip."""

from dataclasses import dataclass

from processing.calibration.checks.difference import check_difference
from processing.calibration.difference.ccd import Ccd, evaluate, with_patterns
from processing.calibration.difference.finding import Limits
from processing.formats.csv_tables import write_csv
from processing.physics.gnss_time import gps_less_utc_s
from processing.physics.timescales import DAY_S
from processing.tracks.raw_differences import EPOCH_S, Baseline, RawDifferences

_LONGEST_DELAY_NS = 10_000
_EPOCHS_FOR_PATTERNS = 24  # a shorter series is judged by its scatter
_STEADY_NS = 1.0


@dataclass(frozen=True)
class RawComparison:
    """a - b, with no delay applied."""

    baseline: Baseline
    one_frequency: bool  # whether the two receivers' clocks keep step
    codes: dict[str, tuple[str, ...]]  # by signal: the RINEX codes of a and of b
    differences: tuple[Ccd, ...]
    warnings: tuple[str, ...]


def compare_raw(raw: RawDifferences) -> RawComparison:
    differences = []
    for one in raw.series:
        utc_s = one.starts_gpst_s - gps_less_utc_s(one.starts_gpst_s // DAY_S)
        differences.append(evaluate(one.signal, utc_s, one.difference_ns, spacing_s=EPOCH_S))
    most = max(ccd.epochs for ccd in differences)
    best, series = min(
        ((ccd, one) for ccd, one in zip(differences, raw.series, strict=True) if ccd.epochs > 0.8 * most),
        key=lambda pair: pair[1].difference_ns.std(),
    )
    examined = with_patterns(best, series.starts_gpst_s / DAY_S, series.difference_ns, None)
    findings = check_difference(examined, ("a", "b"), Limits())
    scatter_ns = float(series.difference_ns.std())
    is_steady = len(series.difference_ns) >= _EPOCHS_FOR_PATTERNS or scatter_ns < _STEADY_NS
    one_frequency = is_steady and all(finding.kind != "clock" for finding in findings)
    warnings = [*raw.warnings, *(f"{best.signal}: {finding.message}" for finding in findings)]
    warnings += [f"{ccd.signal}: {warning}" for ccd in differences for warning in ccd.warnings]
    if not is_steady:
        warnings.append(f"The receivers seem not to be on one clock: {best.signal} varies by {scatter_ns:.1f} ns rms.")
    if not series.difference_ns.any():
        warnings.append("The two receivers' data are identical: one file is given for both.")
    if one_frequency and abs(best.mean_ns) > _LONGEST_DELAY_NS:
        warnings.append(
            f"The clocks keep step within {scatter_ns:.2f} ns rms, but {abs(best.mean_ns) / 1000:.1f} µs apart, which "
            "no cable explains. The "
            "receivers "
            "seem to share a frequency and not a 1 PPS, so only the differences between codes say anything about "
            "delays."
        )
    codes = {one.signal: tuple(one.types) for one in raw.series}
    return RawComparison(raw.baseline, one_frequency, codes, tuple(differences), tuple(warnings))


def raw_csv(found: RawComparison) -> str:
    rows = (
        [ccd.signal, *row]
        for ccd in found.differences
        if ccd.series
        for row in zip(ccd.series.mjd_utc, ccd.series.difference_ns, ccd.series.state, strict=True)
    )
    return write_csv(["signal", "mjd_utc", "difference_ns", "state"], rows)
