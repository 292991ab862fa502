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
from campaigns.workflow import computations
from processing.errors import InputError
from processing.formats.series.even_grid import on_a_grid
from processing.physics.gnss_time import DAY_NS, gps_less_utc_s
from processing.physics.timescales import DAY_S
from processing.ppp.solution import PppSolution
from processing.stability.deviations import STATISTICS, StabilityPoint
from processing.stability.trend import Trend, detrended, trend_of
from processing.stability.workbench import Samples, points_of
from processing.time_links.double_difference import Dated, double_difference

_MOST_LISTED = 40


@dataclass(frozen=True, eq=False)
class Entry:
    samples: Samples  # phase in ns, or fractional frequency
    dated: Dated | None = None  # as measured, where it is phase with dates
    laboratories: tuple[int, int] | None = None  # of a link's


@dataclass(frozen=True, eq=False)
class Analysis:
    samples: Samples
    points: list[StabilityPoint]
    trend: Trend | None


def catalogue(user: User, chosen: Sequence[str]) -> dict[str, str]:
    """Names by reference: the latest of each kind, and whatever is chosen."""
    names = {f"link-{one.pk}": str(one) for one in access.series(user).defer("summary")[:_MOST_LISTED]}
    rows = access.computations(user).exclude(sha256="").only("title", "kind")
    for kind in ("series", "ppp"):
        names |= {f"{kind}-{row.pk}": str(row) for row in rows.filter(kind=kind, key="")[:_MOST_LISTED]}
    return {
        reference: names.get(reference) or entry_of(user, reference).samples.name for reference in chosen[:7]
    } | names


def entry_of(user: User, reference: str) -> Entry:
    if not (match := re.fullmatch(r"(link|series|ppp|ccd)-(\d{1,12})(?:-([\w:]{1,20}))?", reference, re.ASCII)):
        raise Http404
    kind, pk = match[1], int(match[2])
    if kind == "link":
        series = get_object_or_404(access.series(user), pk=pk)
        link = series.load()
        mjd, values_ns, rows = link.series.mjd_utc, link.value_ns, link.last_level
        entry = _dated(
            str(series), (mjd[rows], values_ns[rows]), (series.link.laboratory_a_id, series.link.laboratory_b_id)
        )
        cut = (
            f"The values step at MJD {mjd[rows][0]:.2f}, with the equipment or the calibration, so only those since "
            "are analysed.",
        )
        return replace(entry, samples=replace(entry.samples, warnings=cut * bool(rows.start)), dated=(mjd, values_ns))
    if kind == "ccd":
        fixed = get_object_or_404(VisitReceiver, pk=pk)
        result = (campaign := access.campaign(user, fixed.visit.campaign_id)).result
        number, code = (result and result.place_of(pk)) or (0, "")
        ccd = get_object_or_404(
            ResultSeries, result=result, visit_number=number, receiver_code=code, signal=match[3]
        ).series
        kept = np.array(ccd.state) == "kept"
        return _dated(
            f"{campaign.travelling.code} − {code}, {match[3]}, visit {number}",
            (np.array(ccd.mjd_utc)[kept], np.array(ccd.difference_ns)[kept]),
        )
    row = get_object_or_404(access.computations(user).exclude(sha256=""), pk=pk, kind=kind)
    if kind == "ppp":
        clock = computations.outcome(row, PppSolution, without="residuals").series
        assert clock
        return _dated(str(row), (clock.mjd_gpst - gps_less_utc_s(clock.epochs_ns // DAY_NS) / DAY_S, clock.clock_ns))
    samples = replace(computations.outcome(row, Samples), name=row.title)
    known = np.flatnonzero(np.isfinite(samples.values))
    is_dated = samples.start_mjd and not samples.frequency
    return Entry(
        samples,
        ((samples.start_mjd or 0) + known * samples.tau0_s / DAY_S, samples.values[known]) if is_dated else None,
    )


def with_difference(entries: list[Entry]) -> list[Entry]:
    if len(entries) < 2 or entries[0].dated is None or entries[1].dated is None:
        raise InputError("A double difference needs two series of phase with dates.")
    first, second = entries[0].laboratories, entries[1].laboratories
    is_reversed = bool(first and second and first == second[::-1] != second)
    mjd, values_ns = entries[1].dated
    name = "first + second, which runs the other way" if is_reversed else "first − second"
    return [
        *entries,
        _dated(name, double_difference(entries[0].dated, (mjd, -values_ns if is_reversed else values_ns))),
    ]


def analysed(samples: Samples, stat: str, remove: str | None) -> Analysis:
    """TDEV and MTIE come in ns, the others as fractions."""
    to_ns, is_time = 1e9 if samples.frequency else 1.0, STATISTICS[stat].is_time
    try:
        points = [scaled(point, to_ns if is_time else to_ns / 1e9) for point in points_of(samples, stat, remove)]
    except InputError as error:
        return Analysis(replace(samples, warnings=(*samples.warnings, str(error))), [], None)
    phase_s = samples.values / 1e9
    if samples.frequency:
        phase_s = (
            np.cumsum(np.where(np.isnan(samples.values), np.nanmean(samples.values), samples.values)) * samples.tau0_s
        )
    shown = replace(samples, values=detrended(samples.values, remove, samples.frequency))
    return Analysis(shown, points, trend_of(phase_s, samples.tau0_s))


def _dated(name: str, dated: Dated, laboratories: tuple[int, int] | None = None) -> Entry:
    values_ns, tau0_s = on_a_grid(dated[0] * DAY_S, dated[1])
    return Entry(Samples(name, values_ns, tau0_s, start_mjd=float(dated[0][0])), dated, laboratories)
