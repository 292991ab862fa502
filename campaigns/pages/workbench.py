"""Any series on the site, by a short reference, and what the stability workbench makes of a choice of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from django.http import Http404
from django.shortcuts import get_object_or_404

from campaigns import access
from campaigns.figures.plots import scaled
from campaigns.models import ResultSeries, User, VisitReceiver
from campaigns.models.computations import Computation
from campaigns.workflow import computations
from processing.errors import InputError
from processing.formats.series.even_grid import on_a_grid
from processing.numerics.arrays import Floats
from processing.physics.gnss_time import DAY_NS, gps_less_utc_s
from processing.physics.timescales import DAY_S
from processing.ppp.solution import PppSolution
from processing.stability.deviations import STATISTICS, StabilityPoint
from processing.stability.trend import Trend, detrended, trend_of
from processing.stability.workbench import Samples, points_of
from processing.time_links.double_difference import Dated, double_difference

_MOST_LISTED = 40
_MOST_CHOSEN = 7  # one more than the form allows, so that it can refuse them
_REFERENCE = re.compile(r"(?P<kind>link|series|ppp|ccd)-(?P<pk>\d{1,12})(?:-(?P<signal>[\w:]{1,20}))?", re.ASCII)


@dataclass(frozen=True, eq=False)
class Entry:
    """A series that the workbench can analyse."""

    samples: Samples  # phase in ns, or fractional frequency
    dated: Dated | None = None  # as measured, where it is phase with dates
    laboratories: tuple[int, int] | None = None  # the pks of a link's two ends


@dataclass(frozen=True, eq=False)
class Analysis:
    """A series as it is plotted, with its deviations and its trend."""

    samples: Samples
    points: list[StabilityPoint]
    trend: Trend | None


def catalogue(user: User, chosen: Sequence[str]) -> dict[str, str]:
    """Returns the names of series by their references: whatever is chosen, then the latest of each kind."""
    latest = {f"link-{series.pk}": str(series) for series in access.series(user).defer("summary")[:_MOST_LISTED]}
    finished = access.computations(user).exclude(sha256="").only("title", "kind")
    for kind in ("series", "ppp"):
        for computation in finished.filter(kind=kind, key="")[:_MOST_LISTED]:
            latest[f"{kind}-{computation.pk}"] = str(computation)
    names = {}
    for reference in chosen[:_MOST_CHOSEN]:
        names[reference] = latest.get(reference) or entry_of(user, reference).samples.name
    return names | latest


def entry_of(user: User, reference: str) -> Entry:
    """Returns the series that a reference such as `link-3` or `ccd-7-GPS:L3P` names, or raises Http404."""
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise Http404
    kind = match["kind"]
    pk = int(match["pk"])
    if kind == "link":
        return _link_entry(user, pk)
    if kind == "ccd":
        return _difference_entry(user, pk, match["signal"])
    computation = get_object_or_404(access.computations(user).exclude(sha256=""), pk=pk, kind=kind)
    if kind == "ppp":
        return _ppp_entry(computation)
    return _uploaded_entry(computation)


def _link_entry(user: User, pk: int) -> Entry:
    """Returns a link's values. The samples start at the last step, but a double difference takes all values."""
    series = get_object_or_404(access.series(user), pk=pk)
    link = series.load()
    mjd_utc = link.series.mjd_utc
    values_ns = link.value_ns
    since_step = link.last_level
    samples = _gridded(str(series), (mjd_utc[since_step], values_ns[since_step]))
    if since_step.start:
        warning = (
            f"The values step at MJD {mjd_utc[since_step][0]:.2f}, with the equipment or the calibration, "
            "so only those since are analysed."
        )
        samples = replace(samples, warnings=(warning,))
    laboratories = (series.link.laboratory_a_id, series.link.laboratory_b_id)
    return Entry(samples, dated=(mjd_utc, values_ns), laboratories=laboratories)


def _difference_entry(user: User, fixed_pk: int, signal: str | None) -> Entry:
    fixed = get_object_or_404(VisitReceiver, pk=fixed_pk)
    campaign = access.campaign(user, fixed.visit.campaign_id)
    place = campaign.result.place_of(fixed_pk) if campaign.result else None
    if place is None:
        raise Http404
    number, code = place
    stored = get_object_or_404(
        ResultSeries, result=campaign.result, visit_number=number, receiver_code=code, signal=signal
    )
    series = stored.series
    kept = np.array(series.state) == "kept"
    name = f"{campaign.travelling.code} − {code}, {signal}, visit {number}"
    return _dated_entry(name, (np.array(series.mjd_utc)[kept], np.array(series.difference_ns)[kept]))


def _ppp_entry(computation: Computation) -> Entry:
    series = computations.outcome(computation, PppSolution, without="residuals").series
    assert series
    mjd_utc = series.mjd_gpst - gps_less_utc_s(series.epochs_ns // DAY_NS) / DAY_S
    return _dated_entry(str(computation), (mjd_utc, series.clock_ns))


def _uploaded_entry(computation: Computation) -> Entry:
    samples = replace(computations.outcome(computation, Samples), name=computation.title)
    if not samples.start_mjd or samples.frequency:
        return Entry(samples)
    known = np.flatnonzero(np.isfinite(samples.values))
    mjd = samples.start_mjd + known * samples.tau0_s / DAY_S
    return Entry(samples, dated=(mjd, samples.values[known]))


def with_difference(entries: list[Entry]) -> list[Entry]:
    """Returns the entries, followed by the double difference of the first two."""
    if len(entries) < 2 or entries[0].dated is None or entries[1].dated is None:
        raise InputError("A double difference needs two series of phase with dates.")
    name = "first − second"
    mjd, second_ns = entries[1].dated
    if _run_opposite_ways(entries[0], entries[1]):
        name = "first + second, which runs the other way"
        second_ns = -second_ns
    difference = double_difference(entries[0].dated, (mjd, second_ns))
    return [*entries, _dated_entry(name, difference)]


def _run_opposite_ways(first: Entry, second: Entry) -> bool:
    """Returns whether one is a link from laboratory a to b, and the other a link from b to a."""
    if first.laboratories is None:
        return False
    lab_a, lab_b = first.laboratories
    return lab_a != lab_b and second.laboratories == (lab_b, lab_a)


def analysed(samples: Samples, stat: str, remove: str | None) -> Analysis:
    """Returns the deviations and the trend of a series. TDEV and MTIE are in ns, and the others are fractions."""
    to_ns = 1e9 if samples.frequency else 1.0
    factor = to_ns if STATISTICS[stat].is_time else to_ns / 1e9
    try:
        points = [scaled(point, factor) for point in points_of(samples, stat, remove)]
    except InputError as error:
        return Analysis(replace(samples, warnings=(*samples.warnings, str(error))), points=[], trend=None)
    shown = replace(samples, values=detrended(samples.values, remove, samples.frequency))
    return Analysis(shown, points, trend_of(_phase_s(samples), samples.tau0_s))


def _phase_s(samples: Samples) -> Floats:
    """Returns the phase in s. Frequency is summed, with its mean in place of missing values."""
    if not samples.frequency:
        return samples.values / 1e9
    filled = np.where(np.isnan(samples.values), np.nanmean(samples.values), samples.values)
    return np.cumsum(filled) * samples.tau0_s


def _dated_entry(name: str, dated: Dated) -> Entry:
    return Entry(_gridded(name, dated), dated)


def _gridded(name: str, dated: Dated) -> Samples:
    mjd, values_ns = dated
    gridded_ns, tau0_s = on_a_grid(mjd * DAY_S, values_ns)
    return Samples(name, gridded_ns, tau0_s, start_mjd=float(mjd[0]))
