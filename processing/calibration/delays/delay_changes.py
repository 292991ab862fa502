"""Follows a receiver's delays from the calibrated state to the data at hand.

The delays can change in two ways:

    on paper    the header takes up the trip's new delays, or a remeasured CAB or REF. The data move, and the
                calibration must not be applied a second time.
    physically  a cable is replaced, and the header or the register states the new CAB or REF. The receiver's true
                delay moves by  (CAB now - CAB then) - (REF now - REF then),  where "then" is the remeasured value
                if there is one.

Any other change of the delays lets the calibration lapse.
"""

import math

from processing.calibration.delays.calibrated_receiver import ROUNDED_NS, SAME_NS, CalibratedReceiver, Lapsed
from processing.errors import InputError
from processing.physics.delays import Delays


def follow_tracks(
    calibrated: CalibratedReceiver, header: Delays | None, signal: str, mjd: float, warnings: list[str]
) -> tuple[float, float]:
    """Returns the physical change and the change on paper. Tracks take off whatever their header states."""
    name = calibrated.name
    old = calibrated.state.delays
    registered_ns = _change_in_register_ns(calibrated, signal, mjd, warnings)
    if header is None or old is None:
        if header and calibrated.cal_id and header.cal_id == calibrated.cal_id:
            raise Lapsed(f"the header of {name} names it, and its earlier delays are not on record")
        if registered_ns:
            raise Lapsed(f"the register has a change of {registered_ns:+.1f} ns in the delays of {name}")
        return 0.0, 0.0

    physical_ns = _change_in_header_ns(calibrated, old, header, signal, mjd, registered_ns, warnings)
    if registered_ns and abs(registered_ns - physical_ns) > ROUNDED_NS:
        raise _contradiction(name, registered_ns, physical_ns)
    if physical_ns:
        warnings.append(
            f"CAB - REF in the header of {name} has changed by {physical_ns:+.1f} ns since the calibration. That is "
            "taken as a physical change, so the data stand as written. u does not include the error of that change."
        )
    return physical_ns, (old.total_change(header, signal) or 0.0) - physical_ns


def follow_rinex(
    calibrated: CalibratedReceiver, header: Delays | None, signal: str, mjd: float, warnings: list[str]
) -> tuple[float, float]:
    """Returns the physical change, and what more the receiver applies to its RINEX data than it did.

    RINEX says nothing of delays, so the register or the CGGTTS header of the same time must.
    """
    name = calibrated.name
    old = calibrated.state.delays
    applies = calibrated.register.rinex_applies
    registered_ns = _change_in_register_ns(calibrated, signal, mjd, warnings)
    physical_ns = registered_ns
    if header is not None and old is not None and old.total(signal) is not None:
        in_header_ns = _change_in_header_ns(calibrated, old, header, signal, mjd, registered_ns, warnings)
        if registered_ns and in_header_ns and abs(registered_ns - in_header_ns) > ROUNDED_NS:
            raise _contradiction(name, registered_ns, in_header_ns)
        physical_ns = registered_ns or in_header_ns
    if physical_ns:
        where = "register" if registered_ns else "CGGTTS header"
        warnings.append(
            f"CAB - REF of {name} in the {where} has changed by {physical_ns:+.1f} ns since the calibration. That is "
            "taken as a physical change, and the link follows it. u does not include the error of that change."
        )

    if not applies or (header is None and calibrated.new_delays is None and not physical_ns):
        return physical_ns, 0.0
    if header is None or old is None:
        raise Lapsed(f"{name} applies delays to its RINEX data, and no CGGTTS header tells which")
    try:
        return physical_ns, header.share_of(applies, signal, name) - old.share_of(applies, signal, name)
    except InputError as error:
        raise Lapsed(error.cause.rstrip(".")) from error


def _contradiction(name: str, registered_ns: float, in_header_ns: float) -> Lapsed:
    return Lapsed(
        f"CAB - REF of {name} has changed by {registered_ns:+.1f} ns in the register, and by {in_header_ns:+.1f} ns "
        "in its header"
    )


def _change_in_header_ns(
    calibrated: CalibratedReceiver,
    old: Delays,
    header: Delays,
    signal: str,
    mjd: float,
    registered_ns: float,
    warnings: list[str],
) -> float:
    """Returns the physical change that a header states."""
    if header == old and calibrated.delays_from_header:
        return 0.0
    if _is_before_a_clerical_change(calibrated, mjd) and old.total_change(header, signal) is not None:
        return 0.0
    if calibrated.delays_from_header:
        change_ns = _physical_change_ns(calibrated, old, header, signal, warnings)
        if change_ns is not None:
            return change_ns
    else:
        # No header was seen on the trip, so a difference from the register may always have been there.
        has_old_total = _has_total(header, old, signal, registered_ns, SAME_NS)
        if has_old_total or _has_total(header, calibrated.new_delays, signal, registered_ns, ROUNDED_NS):
            return registered_ns
    raise Lapsed(f"the header of {calibrated.name} has [{header.describe(signal)}], neither the old nor the new delays")


def _change_in_register_ns(calibrated: CalibratedReceiver, signal: str, mjd: float, warnings: list[str]) -> float:
    """Returns the physical change that the register states, from the calibrated state to this date."""
    register, name = calibrated.register, calibrated.name
    if _is_before_a_clerical_change(calibrated, mjd):
        return 0.0
    then, now = register.delays_at(calibrated.state_mjd, signal), register.delays_at(mjd, signal)
    if now is None:
        return 0.0
    _require_no_change_under_other_signals(calibrated, now, signal, mjd)
    if then:
        _require_no_return_to_old_value(calibrated, then, now, signal, mjd)
    if now == then:
        return 0.0
    then = then or calibrated.state.delays
    if then is None or not (then.stated_ns or then.cab_ns or then.ref_ns):
        warnings.append(
            f"The register's first delays of {name} are later than the calibration, so a change between the two "
            "cannot be seen. Enter those that held during the trip."
        )
        return 0.0
    then, now = then.on_codes(calibrated.state.codes), now.on_codes(calibrated.state.codes)
    # The register says nothing of a part that it leaves out.
    change_ns = _physical_change_ns(calibrated, then.completed_by(now), now.completed_by(then), signal, warnings)
    if change_ns is None:
        raise Lapsed(f"the register gives {name} [{now.describe(signal)}], neither the old nor the new delays")
    return change_ns


def _require_no_change_under_other_signals(
    calibrated: CalibratedReceiver, now: Delays, signal: str, mjd: float
) -> None:
    """Refuses a new CAB or REF that the register gives only to other signals, since a cable carries them all."""
    since = [entry for entry in calibrated.register.delays if calibrated.state_mjd < entry.from_mjd <= mjd]
    if not since:
        return
    latest = max(since, key=lambda entry: entry.from_mjd)
    parts = (
        ("CAB", latest.cab_ns, now.cab(signal), calibrated.remeasured.cab_ns),
        ("REF", latest.ref_ns, now.ref(signal), calibrated.remeasured.ref_ns),
    )
    for part, latest_ns, own_ns, remeasured_ns in parts:
        if latest_ns is None or own_ns is None:
            continue
        if min(apart_ns(latest_ns, own_ns), apart_ns(latest_ns, remeasured_ns)) > ROUNDED_NS:
            raise Lapsed(f"the register gives {calibrated.name} a new {part} delay, but not for {signal}")


def _require_no_return_to_old_value(
    calibrated: CalibratedReceiver, then: Delays, now: Delays, signal: str, mjd: float
) -> None:
    """Refuses a return to the old CAB or REF after the register has had the remeasured one.

    Without that step in between, the old value counts as an outdated number.
    """
    since = [entry for entry in calibrated.register.delays if calibrated.state_mjd < entry.from_mjd <= mjd]
    parts = (
        ("CAB", then.cab(signal), now.cab(signal), calibrated.remeasured.cab_ns, [entry.cab_ns for entry in since]),
        ("REF", then.ref(signal), now.ref(signal), calibrated.remeasured.ref_ns, [entry.ref_ns for entry in since]),
    )
    for part, then_ns, now_ns, remeasured_ns, entered_ns in parts:
        is_old_again = apart_ns(then_ns, now_ns) < SAME_NS and apart_ns(then_ns, remeasured_ns) > ROUNDED_NS
        if is_old_again and any(apart_ns(value_ns, remeasured_ns) < SAME_NS for value_ns in entered_ns):
            raise Lapsed(f"the register takes the {part} of {calibrated.name} back to its value before the calibration")


def _is_before_a_clerical_change(calibrated: CalibratedReceiver, mjd: float) -> bool:
    return calibrated.register.header_change == "clerical" and calibrated.measured_mjd <= mjd <= calibrated.state_mjd


def _physical_change_ns(
    calibrated: CalibratedReceiver, then: Delays, now: Delays, signal: str, warnings: list[str]
) -> float | None:
    """Returns the physical change between two statements of the delays, in ns.

    Returns None if the INT, SYS or TOT value is neither the old nor the new one.
    """
    new = calibrated.new_delays
    if now == new:
        return 0.0
    has_old_value = now.kind == then.kind and (
        now.stated_ns == then.stated_ns or apart_ns(now.stated(signal), then.stated(signal)) < SAME_NS
    )
    issued = [delays for delays in (new, *calibrated.superseded_delays) if delays and delays.kind == now.kind]
    has_new_value = any(apart_ns(now.stated(signal), delays.stated(signal)) <= ROUNDED_NS for delays in issued)
    cab_ns = _part_change_ns(then.cab(signal), now.cab(signal), calibrated.remeasured.cab_ns)
    ref_ns = _part_change_ns(then.ref(signal), now.ref(signal), calibrated.remeasured.ref_ns)
    change_ns = cab_ns - ref_ns if abs(cab_ns - ref_ns) > SAME_NS else 0.0
    if has_new_value:
        return change_ns

    has_old_total = _has_total(now, then, signal, 0.0, ROUNDED_NS)
    if _has_total(now, new, signal, 0.0, ROUNDED_NS) and not has_old_total:
        if has_old_value and change_ns:
            warnings.append(
                f"CAB - REF of {calibrated.name} has changed by just the calibration's value, so that is taken as "
                "entered there. If a cable has changed instead, record an equipment change."
            )
        return 0.0
    if has_old_value:
        return change_ns
    return 0.0 if _has_total(now, then, signal, 0.0, SAME_NS) else None


def _part_change_ns(then_ns: float | None, now_ns: float | None, remeasured_ns: float | None) -> float:
    """Returns the physical change of CAB or REF in ns.

    A value that is no longer the old one is taken as measured anew, and so as true.
    """
    then_ns, now_ns = then_ns or 0.0, now_ns or 0.0
    if abs(now_ns - then_ns) < SAME_NS:
        return 0.0
    return now_ns - (then_ns if remeasured_ns is None else remeasured_ns)


def _has_total(delays: Delays, other: Delays | None, signal: str, more_ns: float, tolerance_ns: float) -> bool:
    """Tells whether the TOT of `delays` is that of `other`, and `more_ns` more."""
    change_ns = None if other is None else other.total_change(delays, signal)
    return change_ns is not None and abs(change_ns - more_ns) <= tolerance_ns


def apart_ns(one_ns: float | None, other_ns: float | None) -> float:
    """Returns the distance between two values in ns. It is infinite if either is unknown."""
    return math.inf if one_ns is None or other_ns is None else abs(one_ns - other_ns)
