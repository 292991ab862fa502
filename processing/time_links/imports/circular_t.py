"""The link between two laboratories that follows from the BIPM's Circular T.

    UTC(a) - UTC(b) = [UTC - UTC(b)] - [UTC - UTC(a)]

Its uncertainty is the root of the sum of squares of those that Circular T states for the two laboratories.
"""

import math

import numpy as np

from processing.errors import InputError
from processing.formats.circular_t import Issue, read_circular_t
from processing.time_links.imports.reading import Sources, read_each
from processing.time_links.link import State, TimeLink, link_of
from processing.wording import listed


def circular_t_link(sources: Sources, lab_a: str, lab_b: str) -> TimeLink:
    """Returns UTC(a) - UTC(b) on the days that both laboratories have. A later issue corrects an earlier one."""
    warnings: list[str] = []
    issues = [issue for of_file in read_each(sources, read_circular_t, warnings) for issue in of_file]
    issues.sort(key=lambda issue: issue.days_mjd[-1])
    name_a, name_b = lab_a.upper(), lab_b.upper()
    issues_a, issues_b = _latest_issues(issues, name_a), _latest_issues(issues, name_b)
    days_mjd = sorted(set(issues_a) & set(issues_b))
    if not days_mjd:
        known = listed(sorted({lab for issue in issues for lab in issue.rows}), 12)
        raise InputError(f"Circular T has no day with values of both {lab_a} and {lab_b}.", remedy=f"It has {known}.")
    values_ns, states = [], []
    for mjd in days_mjd:
        row_a, row_b = issues_a[mjd].rows[name_a], issues_b[mjd].rows[name_b]
        values_ns.append(row_b.values_ns[mjd] - row_a.values_ns[mjd])
        if row_a.u_ns is None or row_b.u_ns is None:
            states.append(State())
        else:
            states.append(State(calibrated_by="Circular T", u_ns=math.hypot(row_a.u_ns, row_b.u_ns)))
    for name, issues_by_day in ((name_a, issues_a), (name_b, issues_b)):
        warnings += _uncalibrated_issues([issues_by_day[mjd] for mjd in days_mjd], name)
        warnings += [f'{issue.name} has the note "{note}"' for issue in issues for note in issue.notes_on(name)]
    return link_of("circular-t", "", np.array(days_mjd, np.float64), np.array(values_ns), warnings, states)


def _latest_issues(issues: list[Issue], laboratory: str) -> dict[int, Issue]:
    """Return, by MJD, the last of these issues that has a value of the laboratory."""
    return {mjd: issue for issue in issues if laboratory in issue.rows for mjd in issue.rows[laboratory].values_ns}


def _uncalibrated_issues(issues: list[Issue], laboratory: str) -> list[str]:
    """Returns warnings that name the issues in which the laboratory is not calibrated."""
    without_u = [issue for issue in issues if issue.rows[laboratory].u_ns is None]
    warnings = []
    for is_marked_nc, cause in ((True, "is marked NC (not calibrated)"), (False, "lacks an uncertainty")):
        names = dict.fromkeys(issue.name for issue in without_u if issue.rows[laboratory].is_marked_nc == is_marked_nc)
        if names:
            warnings.append(f"{laboratory} {cause} in {listed(names)}, so the link is not calibrated there.")
    return warnings
