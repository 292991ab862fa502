"""The delays to which a trip rewrites one receiver's files: only what it measured, and only where it holds."""

from dataclasses import dataclass, replace

from processing.calibration.delays.calibrated_receiver import ROUNDED_NS, SAME_NS, CalibratedReceiver, Lapsed
from processing.calibration.delays.recorded import calibrated_receiver, finding_warning, open_findings
from processing.calibration.delays.validity import Followed, compare_states
from processing.calibration.difference.state import ReceiverState, states_of_tracks
from processing.calibration.results import LinkResult, NewDelays, Remeasured, TripResult
from processing.calibration.trip.ionosphere_term import ionosphere_warning
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, RegisteredReceiver
from processing.formats.cggtts.tracks import Tracks
from processing.physics.delays import Delays, for_all
from processing.physics.signals import system_of
from processing.physics.timescales import DAY_S
from processing.tracks.position import NS_PER_M_OF_HEIGHT

_EVEN_SKY_NS_PER_M = (0.0, 0.0, NS_PER_M_OF_HEIGHT)


@dataclass(frozen=True)
class TripTargets:
    """Gives `rewrite` the new delays for each file. `register` is the receiver's present entry, if that is newer."""

    campaign: CampaignFile
    result: TripResult
    new: NewDelays
    register: RegisteredReceiver | None = None

    def warnings(self) -> list[str]:
        """Returns what a user of these delays must know of the trip."""
        new, result = self.new, self.result
        warnings = list(new.warnings)
        if new.provisional:
            warnings.append("The trip has no closure yet, so these delays are provisional.")
        visits = {new.visit}
        receivers = {new.receiver}
        for link in self._links():
            visits.update(link.reference_visits)
            receivers.add(link.reference)
            warnings.append(ionosphere_warning(link, result.differences, self.campaign.checks.threshold_ns))
        warnings += [finding_warning("The trip", finding) for finding in open_findings(result, visits, receivers)]
        return [warning for warning in warnings if warning]

    def __call__(self, tracks: Tracks) -> tuple[list[Delays], list[str]]:
        """Returns the new delays for tracks under one header, and warnings."""
        header = tracks.headers[0]
        for link in self._links():
            if link.void and link.signal in tracks.signals:
                raise InputError(f"The trip's delays are void: the finding {link.void} is open.", file=header.file)
        targets = []
        warnings: list[str] = []
        for signal in tracks.signals:
            calibrated = self._calibrated(signal)
            if calibrated is None:
                continue
            of_signal = tracks.of_signal(signal)
            [state] = states_of_tracks(of_signal, signal).values()
            if calibrated.is_free_of_position or not calibrated.state.ionosphere:
                state = replace(state, ionosphere="")  # the delays are those of the code alone
            if self._has_no_old_delays(calibrated):
                warnings.append(f"{self.new.receiver} had no delays on record, so check that these files are its own.")
                state = replace(state, delays=None)
            followed = _followed(calibrated, state, of_signal, signal, header.file)
            warnings += followed.warnings
            if abs(followed.position_ns) >= ROUNDED_NS:
                warnings.append(
                    f"Its coordinates are off the antenna's, which moves its tracks by {followed.position_ns:+.1f} ns. "
                    "Delays from raw differences do not make up for that."
                )
            if state.delays is None:
                return self.new.as_delays(), warnings
            targets.append(self._target(header.delays, signal, calibrated, followed.physical_ns))
        if not targets and not self.new.signals:
            raise InputError(f"The trip has not measured {self.new.receiver} on this file's system.", file=header.file)
        return targets or self.new.as_delays(), list(dict.fromkeys(warnings))

    def _links(self) -> list[LinkResult]:
        """Returns the links on which the new delays rest."""
        references = {(signal.signal, signal.reference) for signal in self.new.signals}
        return [
            link
            for link in self.result.links
            if (link.visit, link.receiver) == (self.new.visit, self.new.receiver)
            if (link.signal, link.reference) in references
        ]

    def _calibrated(self, signal: str) -> CalibratedReceiver | None:
        """Returns the record of this signal, else of another of its system: the two share the receiver's state."""
        of_system = [
            difference
            for difference in self.result.differences
            if (difference.visit, difference.receiver) == (self.new.visit, self.new.receiver)
            and system_of(difference.signal) == system_of(signal)
            and any(difference.signal in header.signals for header in self.new.headers)
        ]
        if not of_system:
            return None
        difference = next((candidate for candidate in of_system if candidate.signal == signal), of_system[0])
        calibrated = calibrated_receiver(self.campaign, self.result, difference, self.register)
        if difference.signal == signal:
            return calibrated
        return replace(calibrated, state=replace(calibrated.state, codes=(), ionosphere=""))

    def _has_no_old_delays(self, calibrated: CalibratedReceiver) -> bool:
        """Tells whether the receiver had no delays on record. A trip on RINEX gives such a receiver its whole TOT."""
        old = calibrated.state.delays
        return not calibrated.delays_from_header and old is not None and not any(old.stated_ns.values())

    def _target(self, header: Delays, signal: str, calibrated: CalibratedReceiver, physical_ns: float) -> Delays:
        """Returns the delays to write, in the header's kind.

        Each measured code gets the trip's TOT, and what has physically changed since.
        """
        entered = _to_enter(header, signal, calibrated)
        target = Delays(header.kind, {}, for_all(entered.cab_ns), for_all(entered.ref_ns))
        if not self.new.signals:  # a home receiver keeps its INT
            return target
        under = replace(header, cab_ns=target.cab_ns or header.cab_ns, ref_ns=target.ref_ns or header.ref_ns)
        stated_ns = {}
        for issued in self.new.as_delays():
            for key in issued.stated_ns:
                if system_of(key) == system_of(signal):
                    stated_ns[key] = round((issued.total(key) or 0.0) + physical_ns - under.beside_stated(key), 4)
        return replace(target, stated_ns=stated_ns, cal_id=self.new.cal_id)


def _followed(calibrated: CalibratedReceiver, state: ReceiverState, tracks: Tracks, signal: str, file: str) -> Followed:
    """Returns what has changed up to the last track. The calibration must hold at the first track too."""
    sight_ns_per_m = _EVEN_SKY_NS_PER_M if calibrated.is_free_of_position else None
    first_mjd = float(tracks.start_utc_s.min()) / DAY_S
    last_mjd = float(tracks.start_utc_s.max()) / DAY_S
    try:
        compare_states(calibrated, state, signal, first_mjd, sight_ns_per_m)
        return compare_states(calibrated, state, signal, last_mjd, sight_ns_per_m)
    except Lapsed as reason:
        raise InputError(
            f"The trip's delays do not hold for this file: {reason}.",
            remedy="If you know that they hold all the same, rewrite the file with typed delays.",
            file=file,
        ) from None


def _to_enter(header: Delays, signal: str, calibrated: CalibratedReceiver) -> Remeasured:
    """Returns the remeasured values that replace the header's. A value that has changed since the trip stays."""
    old, new = calibrated.state.delays, calibrated.new_delays
    if old is None or new is None or header.kind != new.kind:
        return Remeasured()
    values_ns = []
    for part in (Delays.cab, Delays.ref):
        now_ns, old_ns, new_ns = part(header, signal), part(old, signal), part(new, signal)
        is_still_old = abs((now_ns or 0.0) - (old_ns or 0.0)) < SAME_NS
        values_ns.append(new_ns if is_still_old and new_ns != old_ns else None)
    return Remeasured(*values_ns)
