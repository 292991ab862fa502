"""Links that others have measured: two-way, Circular T, and any series."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from processing.errors import InputError
from processing.formats.circular_t import read_circular_t
from processing.formats.series import Series
from processing.formats.sources import Source
from processing.formats.two_way import Measurement, read_two_way
from processing.formats.units import in_ns
from processing.physics.timescales import DAY_S
from processing.transfer.link import State, TimeLink, link_of
from processing.wording import counted, listed

Sources = Iterable[Source | InputError]
Read = TypeVar("Read")
_CALIBRATED, _UNCALIBRATED = 1, 9  # values of S


def two_way_links(a: Sources, b: Sources) -> dict[tuple[str, str], TimeLink | InputError]:
    """By a's and b's station. One pair's refusal spares the others."""
    warnings: list[str] = []
    ours, theirs = (_by_measurement(sources, warnings) for sources in (a, b))
    pairs: dict[tuple[str, str], list[tuple[Measurement, Measurement]]] = {}
    for (local, remote, start_s), own in sorted(ours.items()):
        if local != remote and (other := theirs.get((remote, local, start_s))):
            pairs.setdefault((local, remote), []).append((own, other))
    if not pairs:
        stations = [listed(sorted({local for local, *_ in lines})) for lines in (ours, theirs)]
        raise InputError(
            f"No measurement of {stations[0]} pairs with one of {stations[1]}.",
            remedy="Give both laboratories' files of the same days.",
        )
    links: dict[tuple[str, str], TimeLink | InputError] = {}
    for names, lines in pairs.items():
        try:
            links[names] = _two_way_link(lines, list(warnings))
        except InputError as error:
            links[names] = error
    return links


def _two_way_link(pairs: list[tuple[Measurement, Measurement]], warnings: list[str]) -> TimeLink:
    """B = (TW1 + ESDVAR1)/2 + REFDELAY1 - (TW2 + ESDVAR2)/2 - REFDELAY2, and for S = 1 also (CALR1 - CALR2)/2."""
    stations = f"{pairs[0][0].local} - {pairs[0][0].remote}"
    if others := {line.switch for pair in pairs for line in pair} - {_CALIBRATED, _UNCALIBRATED}:
        raise InputError(
            f"The measurements of {stations} have S = {listed(sorted(others))}.",
            remedy="Only S = 1 and S = 9 can be evaluated.",
        )
    rows, states = [], []
    for one, two in pairs:
        if one.tw_s is None or two.tw_s is None or one.refdelay_s is None or two.refdelay_s is None:
            continue
        value_ns = (
            1e9 * ((one.tw_s - two.tw_s) / 2 + one.refdelay_s - two.refdelay_s)
            + ((one.esdvar_ns or 0) - (two.esdvar_ns or 0)) / 2
        )
        state = State()
        if one.switch == two.switch == _CALIBRATED and one.calr_ns is not None and two.calr_ns is not None:
            state = State((one.calr_ns - two.calr_ns) / 2, calibrated_by="CALR of the files")
        rows.append(((one.start_utc_s + one.length_s / 2) / DAY_S, value_ns + state.added_ns))
        states.append(state)
    if not rows:
        raise InputError(f"Every measurement of {stations} lacks TW or REFDELAY.")
    warnings += [f"Left out {counted(len(pairs) - len(rows), 'measurement')} without TW or REFDELAY."] * (
        len(rows) < len(pairs)
    )
    warnings += ["A missing ESDVAR counts as 0."] * any(line.esdvar_ns is None for pair in pairs for line in pair)
    warnings += ["Where S is 9 or CALR is missing, the values hold an unknown constant."] * (State() in states)
    mjd_utc, values_ns = np.array(rows).T
    return link_of("twstft", stations, mjd_utc, values_ns, warnings, states)


def _by_measurement(sources: Sources, warnings: list[str]) -> dict[tuple[str, str, int], Measurement]:
    found: dict[tuple[str, str, int], Measurement] = {}
    disputed = set()
    for line in (line for lines in _each_read(sources, read_two_way, warnings) for line in lines):
        if found.setdefault(key := (line.local, line.remote, line.start_utc_s), line) != line:
            disputed.add(key)
    warnings += [f"Left out {counted(len(disputed), 'measurement')} on which two lines disagree."] * bool(disputed)
    return {key: line for key, line in found.items() if key not in disputed}


def circular_t_link(sources: Sources, lab_a: str, lab_b: str) -> TimeLink:
    """UTC(a) - UTC(b) = [UTC - UTC(b)] - [UTC - UTC(a)]. A later issue corrects an earlier one."""
    warnings: list[str] = []
    issues = sorted(_each_read(sources, read_circular_t, warnings), key=lambda issue: max(map(max, issue.values())))
    a_ns, b_ns = (
        {mjd: ns for issue in issues for mjd, ns in issue.get(lab.upper(), {}).items()} for lab in (lab_a, lab_b)
    )
    if not (days_mjd := sorted(set(a_ns) & set(b_ns))):
        known = listed(sorted({lab for issue in issues for lab in issue}), 12)
        raise InputError(f"Circular T has no day with values of both {lab_a} and {lab_b}.", remedy=f"It has {known}.")
    values_ns = np.array([b_ns[mjd] - a_ns[mjd] for mjd in days_mjd])
    return link_of(
        "circular-t",
        "",
        np.array(days_mjd, np.float64),
        values_ns,
        warnings,
        [State(calibrated_by="Circular T")] * len(days_mjd),
    )


def series_link(parts: Sequence[tuple[Series, str, int]]) -> TimeLink:
    """Of dated series, such as a fibre link's or a phase comparator's, each with its unit and sign. The last holds."""
    for series, *_ in parts:
        if series.start_mjd is None:
            raise InputError(
                "It has no dates.", remedy="Give each value an MJD, or a date and time in UTC.", file=series.name
            )
    mjd = np.concatenate([(one.start_mjd or 0) + np.asarray(one.elapsed_s) / DAY_S for one, *_ in parts])
    values_ns = np.concatenate([sign * in_ns(one, unit) for one, unit, sign in parts])
    latest_first = np.flatnonzero(np.isfinite(values_ns))[::-1]
    _, firsts, same = np.unique(np.round(mjd[latest_first] * DAY_S, 4), return_index=True, return_inverse=True)
    kept, warnings = latest_first[firsts], [warning for one, *_ in parts for warning in one.warnings]
    if replaced := int(np.sum(np.abs(values_ns[latest_first] - values_ns[kept][same]) > 1e-6)):
        warnings.append(f"A later file replaces {counted(replaced, 'value')} of an earlier one.")
    return link_of("series", "", mjd[kept], values_ns[kept], warnings)


def _each_read(sources: Sources, read: Callable[[Source], tuple[Read, list[str]]], warnings: list[str]) -> list[Read]:
    found, refusals = [], []
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            content, own = read(source)
        except InputError as error:
            refusals.append(error)
        else:
            found.append(content)
            warnings += [f"{source.name}: {warning}" for warning in own]
    if not found:
        raise refusals[0] if refusals else InputError("No file is given.")
    warnings += [f"{error} The file is left out." for error in refusals]
    return found
