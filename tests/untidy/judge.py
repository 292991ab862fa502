"""Use Linkcal on a drawn trip as a laboratory would, and compare each result with the truth.

A step is judged by what its own user sees. A warning of `calibrate` does not excuse a wrong link, because whoever
runs `link` or `rewrite` months later does not see that warning.
"""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

import numpy as np

import processing
from tests.untidy.outcomes import Judgement, Outcome, Value
from tests.untidy.receivers import Delays
from tests.untidy.signals import NAME_IN_CAMPAIGN_FILE, Signal
from tests.untidy.writer import write_cggtts
from webapp.cli import main


def judge(story, folder):
    """Write the story's files into an empty folder, and return the outcome of every step."""
    campaign = story.trip.write(folder)
    try:
        result = processing.calibrate(campaign)
    except processing.InputError as error:
        result = None
        outcomes = [Outcome("calibrate", flags=(f"Refused: {error}",))]
    else:
        outcomes = [_judge_new_delays(story, result)]
        _enter_new_delays(story, result)

    later = []
    for receiver in story.ends:
        path = folder / "later" / receiver.code
        later.append(write_cggtts(path, receiver, story.lab_of(receiver), story.later_days_mjd, story.trip.seed))
    outcomes += [_judge_calibrated_link(story, campaign, later, mode) for mode in ("cv", "av")]
    outcomes += _judge_rewriting(story, campaign, later, result)
    return Judgement(story.trip.seed, _summary(story), story.events, tuple(outcomes))


def _summary(story):
    a, b = story.ends
    parts = [f"{a.code} - {b.code} on {story.signal.name}"]
    for code, receiver in story.trip.receivers().items():
        setup = receiver.at(story.trip.visits[0].start_mjd)
        parts.append(f"{code} {setup.style} {'with' if setup.has_msio else 'without'} MSIO")
    parts.append("δt₀ measured" if story.measures_delta_t0 else "δt₀ as REF DLY")
    parts.append(f"visits from MJD {[visit.start_mjd for visit in story.trip.visits]}")
    return "; ".join(parts)


def _judge_new_delays(story, result):
    flags = list(result.warnings)
    flags += [f"Visit {one.visit} is not ready." for one in result.readiness if not one.ready]
    values = []
    for delays in result.delays:
        receiver = story.trip.receivers()[delays.receiver]
        visit = story.trip.visits[delays.visit - 1]
        for of_signal in delays.signals:
            true_ns = _right_delays_ns(receiver, visit, of_signal.kind)
            for column in of_signal.columns:
                if column.signal and column.new_ns is not None:
                    name = f"{of_signal.kind} {column.signal} of {receiver.code}"
                    values.append(Value(name, column.new_ns - true_ns[column.signal], column.u_ns))
    return Outcome("calibrate", tuple(values), tuple(flags))


def _right_delays_ns(receiver, visit, style):
    """Return, by signal, the INT, SYS or TOT that gives the true TOT at the end of the visit.

    It is the true INT wherever the new header's CAB and REF are true. Otherwise it has to take up their error.
    """
    setup = receiver.at(visit.end_mjd - 0.001)
    remeasured = visit.receiver_keys.get(receiver.code, {})
    cab_ns = remeasured.get("cab_delay_ns", setup.header.cab_ns)
    ref_ns = remeasured.get("ref_delay_ns", setup.header.ref_ns)
    on_other_lines_ns = cab_ns - ref_ns - Delays({}, cab_ns, ref_ns).beside_int_ns(style)
    by_code_ns = {code: setup.true.total_ns(code) - on_other_lines_ns for code in setup.true.int_ns}
    signals = [Signal(name, (code,)) for code, name in NAME_IN_CAMPAIGN_FILE.items()] + list(setup.signals)
    return {signal.name: signal.combine(by_code_ns) for signal in signals}


def _enter_new_delays(story, result):
    """Paste the new header lines, dated so that any later change of the receiver comes on top of them."""
    for delays in result.delays:
        if delays.receiver in story.pasting_codes:
            receiver = story.trip.receivers()[delays.receiver]
            for header in delays.headers:
                receiver.paste_header_lines(story.visits_of(receiver)[-1].end_mjd, header.lines)


def _daily_values(story, link, is_chosen, u_ns):
    """Return the error of each day's mean, so that a wrong day cannot hide behind a right one."""
    days_mjd = np.floor(link.series.mjd_utc)
    values = []
    for day_mjd in story.later_days_mjd:
        of_day_ns = link.value_ns[is_chosen & (days_mjd == day_mjd)]
        # A track that starts just before midnight has its middle on the next day, and must not count as a day.
        if len(of_day_ns) > 5:
            values.append(Value(f"MJD {day_mjd}", float(of_day_ns.mean()) - story.true_link_ns(), u_ns))
    return values


def _judge_calibrated_link(story, campaign, later, mode):
    step = f"link {mode} {story.signal.name}"
    names = [receiver.code for receiver in story.ends]
    try:
        link = processing.link(*later, mode, signal=story.signal.name, calibration=campaign, names=names)
    except processing.InputError as error:
        return Outcome(step, flags=(f"Refused: {error}",))
    values = []
    uncalibrated = []
    for stretch in link.stretches:
        if stretch.calibration:
            is_inside = (stretch.start_mjd <= link.series.mjd_utc) & (link.series.mjd_utc <= stretch.end_mjd)
            values += _daily_values(story, link, is_inside, stretch.u_ns or 0.0)
        else:
            uncalibrated.append(f"Uncalibrated from MJD {stretch.start_mjd:.2f} to {stretch.end_mjd:.2f}.")
    outcome = Outcome(step, tuple(values), tuple(link.warnings))
    if outcome.is_wrong and not link.warnings:
        return outcome  # an uncalibrated stretch does not excuse another one that is wrong
    return Outcome(step, tuple(values), (*link.warnings, *uncalibrated))


def _rewrite(campaign, source, target, code):
    """Run the command, and return its exit status, its JSON output if any, and its messages."""
    arguments = ["rewrite", source, "--out", target, "--campaign", campaign, "--receiver", code, "--json"]
    output, messages = io.StringIO(), io.StringIO()
    with redirect_stdout(output), redirect_stderr(messages):
        status = main([str(argument) for argument in arguments])
    document = json.loads(output.getvalue()) if output.getvalue() else None
    return status, document, messages.getvalue().splitlines()


def _judge_rewriting(story, campaign, later, result):
    """Rewrite the later files of both ends, and link them without a calibration on every signal that they share."""
    folders = []
    warnings = []
    for receiver, source in zip(story.ends, later, strict=True):
        target = campaign.parent / "rewritten" / receiver.code
        status, document, messages = _rewrite(campaign, source, target, receiver.code)
        if receiver is story.home and status != 0 and document is None:
            # The trip gives the home receiver no new delays, so its files stay as they are.
            if _reads_differently_later(story, receiver):
                return []  # no command here sees both the trip and these files, so none can know
            folders.append(source)
        elif status != 0:
            return [Outcome("rewrite", flags=(f"Refused for {receiver.code}.", *messages))]
        else:
            folders.append(target)
            warnings += messages

    a_names, b_names = ({signal.name for signal in end.at(story.later_days_mjd[0]).signals} for end in story.ends)
    return [
        _judge_rewritten_link(story, folders, mode, name, _trip_u_ns(story, result, name), warnings)
        for name in sorted(a_names & b_names)
        for mode in ("cv", "av")
    ]


def _reads_differently_later(story, receiver):
    """Tell whether a change after its last visit moves the receiver's readings."""

    def what_moves_readings(mjd):
        setup = receiver.at(mjd)
        errors_ns = [round(setup.true.total_ns(code) - setup.header.total_ns(code), 3) for code in setup.true.int_ns]
        return errors_ns, setup.signals, setup.measures_ionosphere, setup.coordinate_error_m

    on_trip = what_moves_readings(story.visits_of(receiver)[-1].end_mjd - 0.001)
    return any(what_moves_readings(day_mjd) != on_trip for day_mjd in story.later_days_mjd)


def _trip_u_ns(story, result, signal_name):
    """Return the uncertainty that the trip states for the link, or else the smallest that it states for any."""
    codes = {receiver.code for receiver in story.ends}
    for link in result.links:
        if {link.receiver, link.reference} == codes and link.signal == signal_name:
            return link.u_ns
    return min(link.u_ns for link in result.links)


def _judge_rewritten_link(story, folders, mode, signal_name, u_ns, rewrite_warnings):
    step = f"rewrite, then link {mode} {signal_name}"
    try:
        link = processing.link(*folders, mode, signal=signal_name)
    except processing.InputError as error:
        return Outcome(step, flags=(f"Refused: {error}",))
    values = _daily_values(story, link, np.full(link.epochs, True), u_ns)
    return Outcome(step, tuple(values), (*rewrite_warnings, *link.warnings))
