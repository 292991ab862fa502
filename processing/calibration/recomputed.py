"""A result beside what a later version of Linkcal computes from the same inputs."""

from dataclasses import dataclass, replace

from processing.calibration.difference.finding import Finding
from processing.calibration.results import LinkResult, NewDelays, TripResult
from processing.formats.cggtts.delay_lines import label_of
from processing.physics.delays import ANY_SIGNAL

_SAME_NS = 0.005  # no table shows a smaller difference


@dataclass(frozen=True)
class OtherNumber:
    """One quantity whose value differs. None means that this result does not give it."""

    name: str
    then_ns: float | None
    now_ns: float | None


def other_numbers(then: TripResult, now: TripResult) -> list[OtherNumber]:
    """Returns each C, u, new delay and header line that is not the same in both results."""
    before_ns, after_ns = _delivered_ns(then), _delivered_ns(now)
    numbers = []
    for name in before_ns | after_ns:
        then_ns, now_ns = before_ns.get(name), after_ns.get(name)
        if then_ns is None or now_ns is None or abs(then_ns - now_ns) >= _SAME_NS:
            numbers.append(OtherNumber(name, then_ns, now_ns))
    return numbers


def further_findings(then: TripResult, now: TripResult) -> list[Finding]:
    """Returns the open findings that only the later version raises."""
    known = {(finding.visit, finding.key) for finding in then.findings}
    return [finding for finding in now.findings if not finding.accepted and (finding.visit, finding.key) not in known]


def with_later_knowledge(then: TripResult, now: TripResult) -> TripResult:
    """Returns the earlier result's C and delays, with what the later one knows of where they hold."""
    differences = {(later.visit, later.receiver, later.signal): later for later in now.differences}
    void = {_link_name(link): link.void for link in now.links}
    return replace(
        then,
        differences=tuple(differences.get((old.visit, old.receiver, old.signal), old) for old in then.differences),
        links=tuple(replace(link, void=void.get(_link_name(link), link.void)) for link in then.links),
        findings=(*then.findings, *further_findings(then, now)),
    )


def _link_name(link: LinkResult) -> str:
    return f"{link.receiver} − {link.reference}, {link.signal}, visits {link.reference_visits[0]} and {link.visit}"


def _delivered_ns(result: TripResult) -> dict[str, float]:
    """Returns every number that a laboratory takes from a result, by a name that people can read."""
    values_ns = {}
    for link in result.links:
        if link.void:
            continue
        values_ns[f"C of {_link_name(link)}"] = link.c_ns
        values_ns[f"u of {_link_name(link)}"] = link.u_ns
        if link.c_without_delays_ns is not None:
            values_ns[f"C without delays of {_link_name(link)}"] = link.c_without_delays_ns
    for new in result.all_new_delays():
        values_ns |= _delays_ns(new)
    return values_ns


def _delays_ns(new: NewDelays) -> dict[str, float]:
    """Returns the numbers in one receiver's table of new delays and in its header lines, by name."""
    values_ns = {}
    receiver = f"{new.receiver}, visit {new.visit}"
    for signal in new.signals:
        for column in signal.columns:
            if column.new_ns is not None:
                name = f"{signal.kind} {signal.title_of(column)} of {receiver}"
                values_ns[f"New {name}"] = column.new_ns
                values_ns[f"u of the new {name}"] = column.u_ns
    for header in new.headers:
        delays = header.delays
        tables = {"CAB": delays.cab_ns, "REF": delays.ref_ns}
        if new.signals:  # a home receiver keeps its INT
            tables[delays.kind] = delays.stated_ns
        for line, table in tables.items():
            for key, value_ns in table.items():
                label = line if key == ANY_SIGNAL else f"{line} {label_of(key)}"
                values_ns[f"{label} in the header lines of {receiver}"] = value_ns
    return values_ns
