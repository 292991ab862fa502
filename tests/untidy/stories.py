"""A clean random trip, and the link to which its result is applied later."""

from dataclasses import dataclass, field

from tests.untidy import signals
from tests.untidy.receivers import ALWAYS, Delays, Receiver, Setup
from tests.untidy.sky import Lab
from tests.untidy.trips import Trip, Visit

SIGNAL_SETS = [
    (signals.GPS_L3P,),
    (signals.GPS_L3P,),
    (signals.GPS_L3P_ON_C1,),
    (signals.GPS_L1C,),
    (signals.GPS_L3P, signals.GPS_L1C),
    (signals.GPS_L3P, signals.GPS_L1C),
    (signals.GPS_L3P, signals.GPS_L1P, signals.GPS_L2P),
    (signals.GPS_L3P, signals.GAL_L3E),
    (signals.GAL_L3E,),
    (signals.GAL_L3E, signals.GAL_E1, signals.GAL_E5A),
    (signals.BDS_L3B,),
    (signals.GLO_L3P,),
]
DAYS_BETWEEN_ARRIVALS = 10


@dataclass
class Story:
    trip: Trip
    ends: list[Receiver]  # a and b of the later link
    signal: signals.Signal  # on which the calibration is applied
    later_days_mjd: range
    measures_delta_t0: bool  # else each laboratory enters it as REF DLY
    pasting_codes: list[str] = field(default_factory=list)  # the receivers that get the new header lines
    events: dict[str, str] = field(default_factory=dict)  # what happened, by the kind of event

    @property
    def home(self):
        return self.trip.visits[0].receivers[0]

    def visits_of(self, receiver):
        return [visit for visit in self.trip.visits if receiver in [self.trip.travelling, *visit.receivers]]

    def lab_of(self, receiver):
        return self.visits_of(receiver)[0].lab

    def true_link_ns(self):
        """Return UTC(a) - UTC(b)."""
        a, b = self.ends
        return self.lab_of(a).clock_ns - self.lab_of(b).clock_ns


def tenths(random, low, high):
    """Return a random value that a header can state exactly."""
    return round(random.uniform(low, high), 1)


def clean_story(random, seed):
    """Return a trip with complete inputs, on which nothing happens. The home receiver's header is right."""
    signal_set = random.choice(SIGNAL_SETS)
    measures_delta_t0 = random.random() < 0.6
    names = ["AA", "BB", "CC"][: random.choice([2, 2, 3])]
    labs = [Lab(name, random.uniform(38, 56), random.uniform(-8, 24), random.uniform(-60, 60)) for name in names]
    fixed = [_receiver(random, f"{name}01", signal_set, is_calibrated=name == "AA") for name in names]
    for receiver in fixed:
        if random.random() < 0.3:
            receiver.change(ALWAYS, register=receiver.first_setup.header)

    travelling = _receiver(random, "TR00", signal_set, is_calibrated=False)
    travelling.change(ALWAYS, antenna_m=(4.0, -2.0, 0.3))
    if not measures_delta_t0:
        travelling.change(ALWAYS, style=random.choice(["INT", "SYS"]))

    first_mjd = random.randrange(60400, 61000)
    delta_t0_of_labs_ns = random.sample(range(5, 150, 8), len(labs))
    visits = []
    for number, index in enumerate([*range(len(labs)), 0]):
        visit = Visit(labs[index], first_mjd + DAYS_BETWEEN_ARRIVALS * number, [fixed[index]])
        delta_t0_ns = tenths(random, delta_t0_of_labs_ns[index], delta_t0_of_labs_ns[index] + 1)
        if measures_delta_t0:
            travelling.set_delays(visit.start_mjd, ["true"], ref_ns=delta_t0_ns)
            visit.keys["ref_delay_ns"] = delta_t0_ns
        else:
            travelling.set_delays(visit.start_mjd, ["true", "header"], ref_ns=delta_t0_ns)
        visits.append(visit)

    trip = Trip(travelling, visits, keys={"travelling_counter": random.random() < 0.5}, seed=seed)
    later_mjd = visits[-1].end_mjd + 30
    ends = random.sample(fixed, 2)
    return Story(trip, ends, random.choice(signal_set), range(later_mjd, later_mjd + 2), measures_delta_t0)


def _receiver(random, code, signal_set, is_calibrated):
    typical_int_ns = random.uniform(25, 70)
    int_ns = {name: tenths(random, typical_int_ns - 4, typical_int_ns + 4) for name in signals.FREQUENCY_MHZ}
    true = Delays(int_ns, cab_ns=tenths(random, 90, 300), ref_ns=tenths(random, 45, 90))
    header = true
    if not is_calibrated:
        common_ns = random.uniform(-15, 15)
        header = true.plus(int_ns={name: tenths(random, common_ns - 3, common_ns + 3) for name in int_ns})
    setup = Setup(
        true,
        header,
        style=random.choice(["INT", "INT", "INT", "SYS", "TOT"]),
        signals=signal_set,
        has_msio=random.random() < 0.75,
        serial_number=str(random.randrange(3000, 9000)),
        cal_id="1001-2022" if is_calibrated else "NA",
        noise_ns=random.uniform(0.08, 0.25),
    )
    return Receiver(code, setup)
