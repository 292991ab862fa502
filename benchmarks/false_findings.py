"""How many clean simulated visits raise a finding.

python -m benchmarks.false_findings
"""

from processing.calibration.checks.difference import check_difference
from processing.calibration.checks.files import header_changes, misfiled, same_data
from processing.calibration.difference.ccd import ccd_of_view
from processing.calibration.difference.finding import Limits
from processing.calibration.difference.matching import match_tracks
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.tracks import join
from processing.simulation.examples import three_laboratories
from processing.simulation.tracks import simulate_tracks


def visits_with_findings(visits: int) -> list[str]:
    """Of the example's three sites in turn, five days each, with new noise and multipath every time."""
    example, names, found = three_laboratories(), ("travelling", "fixed"), []
    for seed in range(visits):
        site = example.stays[seed % 3].site
        a, b = (
            join([simulate_tracks(site, receiver, "GPS:L3P", 60000 + 9 * seed + day, seed) for day in range(5)])
            for receiver in (example.travelling, site.receivers[0])
        )
        view = match_tracks(a, b, "GPS:L3P", Filters(), names)
        findings = [
            *check_difference(ccd_of_view(view, "GPS:L3P", Filters()), names, Limits()),
            *same_data(view, names),
        ]
        findings += [*misfiled(dict(zip(names, (a, b), strict=True))), *header_changes([b], names[1], Limits())]
        found += [finding.seen for finding in findings[:1]]
    return found


if __name__ == "__main__":
    raised = visits_with_findings(100)
    print(f"{len(raised)} of 100 clean simulated visits raise a finding.", *raised, sep="\n")
