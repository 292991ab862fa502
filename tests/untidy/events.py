"""What can happen during and after a trip.

Each event changes the story and returns a sentence on what happened. Where it cannot happen in this story, it changes
nothing and returns None.

Every event leaves some trace in what Linkcal is given: in a header, in the campaign file, or in the tracks. A cable
that changes in secret after the trip cannot be known by anyone, so it is not drawn. Nor is a jump by microseconds
after the trip, which a time scale could really make.
"""

import numpy as np

from tests.untidy.receivers import ALWAYS
from tests.untidy.signals import FREQUENCY_MHZ, GPS_L1C, GPS_L3P, OTHER_PAIR, USUAL_PAIR
from tests.untidy.sky import SATELLITES
from tests.untidy.stories import tenths

NEVER = np.inf


def _step_ns(random):
    """Return a step that is well over three times a link's uncertainty."""
    return random.choice([-1, 1]) * tenths(random, 6, 30)


def _date_during_trip(story, random, receiver):
    """Return a date that has some of the receiver's data before it and some after it."""
    visits = story.visits_of(receiver)
    if len(visits) > 1 and random.random() < 0.6:
        return visits[-1].start_mjd - 2
    return random.choice(visits).start_mjd + random.choice([1, 2, 3])


def _date_after_trip(story, random):
    """Return a date before the later files, or between their days."""
    first_mjd = story.later_days_mjd[0]
    return random.choice([first_mjd - 10, first_mjd - 10, first_mjd + 1])


def _any_date(story, random, receiver):
    if random.random() < 0.5:
        return _date_during_trip(story, random, receiver)
    return _date_after_trip(story, random)


def _when(story, mjd):
    if mjd == ALWAYS:
        return "throughout"
    if mjd > story.trip.visits[-1].end_mjd:
        return f"after the trip, from MJD {mjd}"
    return f"during the trip, from MJD {mjd}"


def _visit_of_link(story, random):
    """Return one of the visits on which the later link rests."""
    return random.choice(story.visits_of(random.choice(story.ends)))


def _either_receiver(story, random, visit):
    return random.choice([story.trip.travelling, *visit.receivers])


def _receiver_and_period(story, random):
    """Return a receiver, with the start and end of one visit, of the later files, or of all time."""
    choice = random.choice(["visit", "visit", "later", "always"])
    if choice == "visit":
        visit = _visit_of_link(story, random)
        return _either_receiver(story, random, visit), visit.start_mjd, visit.end_mjd
    start_mjd = story.later_days_mjd[0] if choice == "later" else ALWAYS
    return random.choice(story.ends), start_mjd, NEVER


def _make_code_differ(story, random, receiver, code):
    """Give one code a delay that the header does not know, so that it matters whether the code is used."""
    if receiver is not story.home:
        receiver.shift(ALWAYS, ["true"], int_ns={code: _step_ns(random) / 2})


def placeholder_reference_delay(story, random):
    setup = story.home.at(ALWAYS)
    if setup.style != "INT":
        return None
    int_ns = dict(setup.header.int_ns)
    code = random.choice(story.signal.codes)
    if setup.signals == (GPS_L3P, GPS_L1C) and random.random() < 0.5:
        del int_ns["GPS C1"]
        story.signal = GPS_L1C
        sentence = "The home header states no delay for GPS C1."
    elif random.random() < 0.8:
        int_ns[code] = 0.0
        sentence = f"The home header states 0.0 for {code}."
    else:
        int_ns = dict.fromkeys(int_ns, 0.0)
        story.home.change(ALWAYS, cal_id="NA")
        sentence = "The home header states 0.0 for every code."
    story.home.set_delays(ALWAYS, ["header", "register"], int_ns=int_ns)
    return sentence


def changed_cable(story, random):
    receiver = random.choice(story.ends)
    mjd = _any_date(story, random, receiver)
    name, step_ns = random.choice(["cab_ns", "ref_ns"]), _step_ns(random)
    records = random.choice([["header"], ["header"], ["header", "register"], ["register"]])
    if "register" in records:
        receiver.change(ALWAYS, register=receiver.at(ALWAYS).header)
    receiver.shift(mjd, ["true", *records], **{name: step_ns})
    return f"{receiver.code}: {name} changes by {step_ns} {_when(story, mjd)}. Entered in: {', '.join(records)}."


def corrected_header(story, random):
    """During the trip, a wrong delay in a header is put right. Nothing changes physically."""
    receiver = random.choice(story.ends)
    mjd = _date_during_trip(story, random, receiver)
    name, step_ns = random.choice(["cab_ns", "ref_ns"]), _step_ns(random)
    receiver.shift(ALWAYS, ["header"], **{name: -step_ns})
    receiver.shift(mjd, ["header"], **{name: step_ns})
    sentence = f"{receiver.code}: only the header's {name} changes by {step_ns} {_when(story, mjd)}."
    if random.random() < 0.5:
        return f"{sentence} It is not marked."
    story.trip.register_keys[receiver.code] = {"header_change": "clerical"}
    return f"{sentence} It is marked clerical."


def edited_later_header(story, random):
    receiver = random.choice(story.ends)
    mjd = _date_after_trip(story, random)
    name, step_ns = random.choice(["int_ns", "cab_ns", "ref_ns"]), _step_ns(random)
    step = dict.fromkeys(FREQUENCY_MHZ, step_ns) if name == "int_ns" else step_ns
    receiver.shift(mjd, ["header"], **{name: step})
    return f"{receiver.code}: only the header's {name} changes by {step_ns} {_when(story, mjd)}."


def edited_travelling_header(story, random):
    mjd = random.choice(story.trip.visits[1:]).start_mjd
    step_ns = _step_ns(random)
    story.trip.travelling.shift(mjd, ["header"], cab_ns=step_ns)
    return f"Only the travelling header's cab_ns changes by {step_ns} {_when(story, mjd)}."


def stale_ref_dly(story, random):
    visit = _visit_of_link(story, random)
    if story.measures_delta_t0 or visit is story.trip.visits[0]:
        return None
    travelling = story.trip.travelling
    setup_before = travelling.at(visit.start_mjd - 1)
    travelling.set_delays(visit.start_mjd, ["header"], ref_ns=setup_before.header.ref_ns)
    sentence = f"The travelling header keeps the previous REF DLY at the visit of MJD {visit.start_mjd}."
    if random.random() < 0.5:
        return sentence
    visit.keys["sheet"] = [{"receiver": travelling.code, "ref_ns": travelling.at(visit.start_mjd).true.ref_ns}]
    return f"{sentence} The sheet has the true value."


def missing_delta_t0(story, random):
    if not story.measures_delta_t0:
        return None
    visits = story.trip.visits if random.random() < 0.3 else [_visit_of_link(story, random)]
    for visit in visits:
        del visit.keys["ref_delay_ns"]
    return f"δt₀ is missing at the visits of MJD {[visit.start_mjd for visit in visits]}."


def restart(story, random):
    travelling = story.trip.travelling
    visit = _visit_of_link(story, random)
    mjd = visit.start_mjd + tenths(random, 0.5, 3.5)
    step_ns = _step_ns(random)
    travelling.shift(mjd, ["true"], ref_ns=step_ns)
    sentence = f"A restart changes δt₀ by {step_ns} at MJD {mjd}."
    if random.random() < 0.4:
        return f"{sentence} It is not recorded."
    if story.measures_delta_t0 or random.random() < 0.5:
        visit.keys["restart"] = [{"mjd": mjd, "ref_delay_ns": round(travelling.at(mjd).true.ref_ns, 1)}]
        return f"{sentence} It is in the campaign file."
    travelling.set_delays(mjd, ["header"], ref_ns=travelling.at(mjd).true.ref_ns)
    return f"{sentence} The header follows."


def other_codes(story, random):
    """A receiver makes its ionosphere-free signal from another pair of codes."""
    old = story.signal
    if not old.is_ionosphere_free:
        return None
    new = OTHER_PAIR[old.system] if old == USUAL_PAIR[old.system] else USUAL_PAIR[old.system]
    receiver, start_mjd, end_mjd = _receiver_and_period(story, random)
    if not set(new.codes) <= set(receiver.at(ALWAYS).header.int_ns):
        return None
    old_signals = receiver.at(ALWAYS).signals
    # The header must tell which pair is in use, so it cannot keep a signal that would hide the change.
    lost_codes = set(old.codes) - set(new.codes)
    kept_signals = [signal for signal in old_signals if lost_codes.isdisjoint(signal.codes)]
    (new_code,) = set(new.codes) - set(old.codes)
    _make_code_differ(story, random, receiver, new_code)
    receiver.change(start_mjd, signals=(new, *kept_signals))
    receiver.change(end_mjd, signals=old_signals)
    return f"{receiver.code} makes {new.name} from {' and '.join(new.codes)}, MJD {start_mjd} to {end_mjd}."


def measured_ionosphere(story, random):
    receiver, start_mjd, end_mjd = _receiver_and_period(story, random)
    if GPS_L1C not in receiver.at(ALWAYS).signals or "other_codes" in story.events:
        return None
    story.signal = GPS_L1C
    _make_code_differ(story, random, receiver, "GPS P2")
    receiver.change(ALWAYS, has_msio=True)
    receiver.change(start_mjd, measures_ionosphere=True)
    receiver.change(end_mjd, measures_ionosphere=False)
    return f"{receiver.code} corrects L1C with its measured ionosphere, MJD {start_mjd} to {end_mjd}."


def swapped_receiver(story, random):
    """Another unit takes over with the old header delays. Only its serial number tells."""
    if random.random() < 0.25:
        receiver = story.trip.travelling
        mjd = random.choice(story.trip.visits[1:]).start_mjd
    else:
        receiver = random.choice(story.ends)
        mjd = _any_date(story, random, receiver)
    step_ns = _step_ns(random)
    receiver.shift(mjd, ["true"], int_ns=dict.fromkeys(FREQUENCY_MHZ, step_ns))
    receiver.change(mjd, serial_number=str(int(receiver.at(mjd).serial_number) + random.randrange(1, 500)))
    return f"{receiver.code} is another unit, with {step_ns} ns more delay, {_when(story, mjd)}."


def bad_satellite(story, random):
    receiver, start_mjd, end_mjd = _receiver_and_period(story, random)
    bad_prn = random.randint(1, SATELLITES)
    size_ns = 8 * _step_ns(random)

    def error_ns(mjd, prn, code):
        return np.where((start_mjd <= mjd) & (mjd < end_mjd) & (prn == bad_prn), size_ns, 0.0)

    receiver.errors.append(error_ns)
    return f"{receiver.code} reads satellite {bad_prn} off by {size_ns} ns, MJD {start_mjd} to {end_mjd}."


def wild_tracks(story, random):
    receiver, start_mjd, end_mjd = _receiver_and_period(story, random)
    share = random.uniform(0.02, 0.06)
    size_ns = 8 * _step_ns(random)

    def error_ns(mjd, prn, code):
        # The day is the seed, so that the same tracks are wild on every code.
        is_wild = np.random.default_rng([story.trip.seed, int(mjd[0])]).random(len(mjd)) < share
        return np.where((start_mjd <= mjd) & (mjd < end_mjd) & is_wild, size_ns, 0.0)

    receiver.errors.append(error_ns)
    return f"{receiver.code} has {share:.0%} of its tracks off by {size_ns} ns, MJD {start_mjd} to {end_mjd}."


def _add_ambiguity(receiver, start_mjd, end_mjd, size_ns):
    receiver.errors.append(lambda mjd, prn, code: np.where((start_mjd <= mjd) & (mjd < end_mjd), size_ns, 0.0))
    return f"{receiver.code} locks {size_ns:.0f} ns off, MJD {start_mjd} to {end_mjd}."


def millisecond_ambiguity(story, random):
    receiver, start_mjd, end_mjd = _receiver_and_period(story, random)
    return _add_ambiguity(receiver, start_mjd, end_mjd, 1e6 * random.choice([-2, -1, 1, 2]))


def microsecond_ambiguity(story, random):
    visit = _visit_of_link(story, random)
    receiver = _either_receiver(story, random, visit)
    return _add_ambiguity(receiver, visit.start_mjd, visit.end_mjd, 1e3 * random.choice([-4, -2, -1, 1, 2, 4]))


def _coordinate_error_m(random):
    return tenths(random, -3, 3), tenths(random, -3, 3), random.choice([-1, 1]) * tenths(random, 2, 10)


def wrong_fixed_coordinates(story, random):
    receiver = random.choice(story.ends)
    error_m = _coordinate_error_m(random)
    mjd = _any_date(story, random, receiver)
    start_mjd, end_mjd = random.choice([(ALWAYS, NEVER), (ALWAYS, NEVER), (ALWAYS, mjd), (mjd, NEVER)])
    receiver.change(start_mjd, coordinate_error_m=error_m)
    receiver.change(end_mjd, coordinate_error_m=(0.0, 0.0, 0.0))
    return f"{receiver.code} has coordinates wrong by {error_m} m, MJD {start_mjd} to {end_mjd}."


def wrong_travelling_coordinates(story, random):
    travelling = story.trip.travelling
    visit = _visit_of_link(story, random)
    error_m = _coordinate_error_m(random)
    travelling.change(visit.start_mjd, coordinate_error_m=error_m)
    travelling.change(visit.end_mjd, coordinate_error_m=(0.0, 0.0, 0.0))
    sentence = f"The travelling coordinates are wrong by {error_m} m at the visit of MJD {visit.start_mjd}."
    if random.random() < 0.5:
        return sentence
    visit.keys["travelling_position_m"] = visit.lab.position_m(travelling.at(visit.start_mjd).antenna_m).tolist()
    return f"{sentence} Better ones are given."


def _remeasure(story, random, receiver):
    """The header's CAB or REF has always been wrong, and the true value is measured at the visits."""
    stated = {"INT": ["cab", "ref"], "SYS": ["ref"], "TOT": []}[receiver.at(ALWAYS).style]
    if not stated:
        return None
    name, step_ns = random.choice(stated), _step_ns(random)
    receiver.shift(ALWAYS, ["header", "register"], **{f"{name}_ns": step_ns})
    for visit in story.visits_of(receiver):
        true_ns = round(getattr(receiver.at(visit.end_mjd).true, f"{name}_ns"), 1)
        visit.receiver_keys[receiver.code] = {f"{name}_delay_ns": true_ns}
    sentence = f"{receiver.code}: the header's {name}_ns is wrong by {step_ns}, and is remeasured."
    if random.random() < 0.5:
        return sentence
    receiver.set_delays(visit.end_mjd, ["header"], **{f"{name}_ns": true_ns})
    return f"{sentence} The later header has the remeasured value."


def remeasured_at_home(story, random):
    return _remeasure(story, random, story.home)


def remeasured_at_visit(story, random):
    visited = [receiver for receiver in story.ends if receiver is not story.home]
    return _remeasure(story, random, random.choice(visited))


def new_delays_entered(story, random):
    codes = [receiver.code for receiver in story.ends]
    visited_codes = [code for code in codes if code != story.home.code]
    story.pasting_codes = random.choice([codes, [random.choice(visited_codes)]])
    return f"Any new header lines are entered for {' and '.join(story.pasting_codes)}."


def missing_files(story, random):
    visit = random.choice(story.trip.visits)
    receiver = _either_receiver(story, random, visit)
    days_mjd = sorted(random.sample(visit.days_mjd, random.choice([1, 3, 4, 4])))
    visit.missing_days_mjd[receiver.code] = days_mjd
    return f"{receiver.code} has no files for MJD {days_mjd}."


def missing_closing_visit(story, random):
    story.trip.visits.pop()
    return "The closing visit is missing."


# Events act in this order, because a later one may read what an earlier one has changed.
EVENTS = [
    placeholder_reference_delay,
    changed_cable,
    corrected_header,
    edited_later_header,
    edited_travelling_header,
    stale_ref_dly,
    missing_delta_t0,
    restart,
    other_codes,
    measured_ionosphere,
    swapped_receiver,
    bad_satellite,
    wild_tracks,
    millisecond_ambiguity,
    microsecond_ambiguity,
    wrong_fixed_coordinates,
    wrong_travelling_coordinates,
    remeasured_at_home,
    remeasured_at_visit,
    new_delays_entered,
    missing_files,
    missing_closing_visit,
]
