"""A trip's common-clock differences from PPP solutions (Feldmann 2011, section 6.2.3).

At each epoch that both solutions have,

    CCD = (clock(T) + correction(T)) - (clock(F) + correction(F))

    T, F         the travelling and the fixed receiver
    clock        the receiver clock of a PPP solution, in ns
    correction   what takes the receiver's delays off that clock, from `rinex_delays`
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from processing.calibration.difference.ccd import Ccd, evaluate, with_patterns
from processing.calibration.difference.state import state_of_solution
from processing.calibration.results import ClockSource, Difference, Notice
from processing.calibration.trip.rinex_delays import fixed_correction, history_of, travelling_correction
from processing.calibration.trip.rinex_work import RinexWork, level_of_failure
from processing.calibration.trip.trip_data import TripData
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, FixedReceiver, Visit
from processing.formats.series.reader import Series
from processing.gnss.codes import candidates
from processing.numerics.arrays import Floats, Integers
from processing.physics.frames import local_axes
from processing.physics.gnss_time import gps_less_utc_s
from processing.physics.signals import SYSTEM_OF_LETTER, ionosphere_free_signal, system_of
from processing.physics.timescales import DAY_S
from processing.ppp.comparison import shared_epochs
from processing.ppp.imported import import_solution
from processing.ppp.settings import Settings
from processing.ppp.solution import PppSolution
from processing.progress import Progress
from processing.wording import listed

Place = tuple[int, str]  # visit number and receiver code


class PppDifferences:
    """Solves PPP for the receivers of a trip, forms their differences, and collects notices about both."""

    def __init__(self, campaign: CampaignFile, data: TripData, work: RinexWork) -> None:
        self.campaign = campaign
        self.data = data
        self.work = work
        self.signal = f"{SYSTEM_OF_LETTER[campaign.ppp.systems[0]]}:PPP"
        self.solved: dict[Place, PppSolution] = {}  # by Linkcal
        self.used: dict[Place, PppSolution] = {}  # in a difference, whether solved or imported
        self.notices: list[Notice] = []

    def solve(self, progress: Progress) -> None:
        """Solves each receiver at each visit, on the same codes throughout the trip."""
        places = [place for place in sorted(self.data.observed) if self._needs_own(*place)]
        for done, (number, code) in enumerate(places):
            progress(done / len(places), f"PPP of {code}, visit {number}")
            self._solve(number, code)
        by_receiver: dict[tuple[str, str], list[Place]] = {}
        for number, code in self.solved:
            lab = "" if code == self.campaign.travelling else self.campaign.visit[number - 1].lab
            by_receiver.setdefault((lab, code), []).append((number, code))
        for visits in by_receiver.values():
            self._keep_one_pair_of_codes(visits)
        self.data.rinex_states |= {place: state_of_solution(solution) for place, solution in self.solved.items()}

    def differences(self, number: int, fixed: FixedReceiver) -> Iterator[Difference]:
        """Yields the difference with this fixed receiver, if both receivers have a solution at the visit."""
        if any(summary.signal == self.signal for summary in fixed.summary):
            return
        both_imported = self._imports_both(number, fixed.code)
        a = self._solution((number, self.campaign.travelling), both_imported)
        b = self._solution((number, fixed.code), both_imported)
        if not a or not b or not a.series or not b.series:
            return
        self.used[number, self.campaign.travelling] = a
        self.used[number, fixed.code] = b
        if not (a.is_imported or b.is_imported) and a.centre != b.centre:
            raise InputError(
                f"They are solved on products of {a.centre} and of {b.centre}.",
                remedy="Give one centre's for all days.",
            )
        yield self._difference(number, fixed, a, b)

    def _difference(self, number: int, fixed: FixedReceiver, a: PppSolution, b: PppSolution) -> Difference:
        """Returns the travelling receiver's clock `a` less the fixed receiver's `b`, with their delays taken off."""
        assert a.series
        assert b.series
        visit = self.campaign.visit[number - 1]
        tags_s, in_a, in_b = shared_epochs(a.series, b.series)
        leap_s = gps_less_utc_s(tags_s // DAY_S)
        code_signal = ionosphere_free_signal(system_of(self.signal))
        travelling_history = history_of(self.campaign, self.data, self.campaign.travelling, None, code_signal)
        of_travelling = travelling_correction(self.campaign, travelling_history, number, tags_s)
        fixed_history = history_of(self.campaign, self.data, fixed.code, visit.lab, code_signal)
        of_fixed = fixed_correction(fixed_history, tags_s)
        self.notices += [Notice("warning", warning, receiver=fixed.code) for warning in fixed_history.warnings()]

        ccd = ccd_at_visit(
            visit=visit,
            names=(self.campaign.travelling, fixed.code),
            fixed=fixed,
            signal=self.signal,
            utc_s=tags_s - leap_s,
            values_ns=a.series.clock_ns[in_a] + of_travelling.added_ns - b.series.clock_ns[in_b] - of_fixed.added_ns,
            spacing_s=self.campaign.ppp.interval_s,
            log=self.data.temperatures.get(number),
        )
        if not of_travelling.ref_is_known:
            self.data.signals_without_ref.add(self.signal)
        return Difference(
            visit=number,
            lab=visit.lab,
            receiver=fixed.code,
            signal=self.signal,
            mean_ns=ccd.mean_ns,
            sd_ns=ccd.sd_ns or 0.0,
            ccd=replace(ccd, warnings=(*_clock_warnings(a, b), *ccd.warnings)),
            header=of_fixed.described,
            software=listed(dict.fromkeys([a.software, b.software])),
            without_delays_ns=ccd.mean_ns + of_travelling.own_delays_ns - of_fixed.own_delays_ns,
            state=replace(state_of_solution(b), delays=fixed_history.last),
            state_mjd=fixed_history.last_mjd,
            delays_from_header=fixed_history.from_headers,
        )

    def sources(self) -> tuple[ClockSource, ...]:
        """Returns a description of each solution, in the order of the visits."""
        return tuple(
            ClockSource(
                visit=number,
                receiver=code,
                software=solution.software,
                antenna=solution.antenna,
                has_antenna_model=solution.has_antenna_model,
                codes=solution.clock_codes,
                centre=solution.centre,
                rapid_days_mjd=solution.rapid_days_mjd,
                marker_m=solution.position_m,
                phase_centre_m=solution.phase_centre_m,
                header_error_m=self._header_error_m((number, code), solution),
                station=solution.station,
            )
            for (number, code), solution in sorted((self.solved | self.used).items())
        )

    def _header_error_m(self, place: Place, solution: PppSolution) -> tuple[float, ...]:
        """Returns the CGGTTS coordinates less the PPP phase centre as east, north and up, if both are known."""
        stated_m = self.data.tracks[place].headers_in_use()[-1].position_m if place in self.data.tracks else None
        if not stated_m or not any(stated_m) or not solution.phase_centre_m:
            return ()
        return tuple((local_axes(stated_m) @ np.subtract(stated_m, solution.phase_centre_m)).tolist())

    def _imports_both(self, number: int, code: str) -> bool:
        places = {(number, self.campaign.travelling), (number, code)}
        return self.campaign.ppp.source == "auto" and places <= set(self.data.clock_files)

    def _needs_own(self, number: int, code: str) -> bool:
        """Tells whether Linkcal must solve this receiver.

        It does so even before the other receiver's files are there, since the solution gives the position.
        """
        if self.campaign.ppp.source == "none":
            return False
        receivers = self.campaign.visit[number - 1].receiver
        fixed_codes = [fixed.code for fixed in receivers if code in (fixed.code, self.campaign.travelling)]
        if not fixed_codes:
            return True
        return not all(self._imports_both(number, fixed_code) for fixed_code in fixed_codes)

    def _solution(self, place: Place, both_imported: bool) -> PppSolution | None:
        """Returns the imported clock if both receivers have one or if this one has nothing else, else Linkcal's."""
        can_import = place in self.data.clock_files and self.campaign.ppp.source == "auto"
        if not both_imported and (place in self.data.observed or not can_import):
            return self.solved.get(place)
        number, code = place
        visit = self.campaign.visit[number - 1]
        solution = import_solution(self.data.clock_files[place], code, (visit.start_mjd, visit.end_mjd))
        self.notices += [Notice("file", warning, number, code) for warning in solution.warnings]
        return solution

    def _solve(self, number: int, code: str, codes: tuple[str, ...] = ()) -> None:
        visit = self.campaign.visit[number - 1]
        chosen = self.campaign.ppp
        settings = Settings(
            chosen.systems, chosen.interval_s, chosen.mask_deg, window_mjd=(visit.start_mjd, visit.end_mjd), codes=codes
        )
        self.solved.pop((number, code), None)
        try:
            self.solved[number, code] = self.work.ppp(number, code, settings)
        except InputError as error:
            self.notices.append(Notice(level_of_failure(error), f"PPP of {code}: {error}", number, code))

    def _keep_one_pair_of_codes(self, places: list[Place]) -> None:
        """Brings all visits of one receiver to the same codes, since the code sets a clock's level.

        Where a visit lacks the preferred code, the others go without it too.
        """
        rank = candidates(self.campaign.ppp.systems[0]).index
        codes_by_band = zip(*(self.solved[place].clock_codes for place in places), strict=True)
        codes = tuple(max(band, key=rank) for band in codes_by_band)
        for place in places:
            if self.solved[place].clock_codes != codes:
                self._solve(*place, codes)
            if place in self.solved and self.solved[place].clock_codes != codes:
                rejected = self.solved.pop(place)
                message = (
                    f"PPP of {place[1]}: It has {listed(rejected.clock_codes)} here, and {listed(codes)} at another "
                    "visit. A receiver must keep its codes through a trip."
                )
                self.notices.append(Notice("problem", message, *place))

    def warnings(self) -> Iterator[Notice]:
        """Yields the warnings of the solutions. A warning that several of them share comes once."""
        places_by_warning: dict[str, list[Place]] = {}
        for place, solution in sorted(self.solved.items()):
            for warning in solution.warnings:
                places_by_warning.setdefault(warning, []).append(place)
        for warning, places in places_by_warning.items():
            numbers = {number for number, _ in places}
            only_visit = numbers.pop() if len(numbers) == 1 else None
            codes = listed(dict.fromkeys(code for _, code in places))
            yield Notice("warning", f"PPP of {codes}: {warning}", only_visit)


def _clock_warnings(a: PppSolution, b: PppSolution) -> list[str]:
    warnings = []
    if a.software != b.software:
        warnings.append(
            f"The clocks are from {a.software} and from {b.software}. "
            "Two programs can differ by some ns: use one for both."
        )
    if a.clock_steps_mjd_gpst or b.clock_steps_mjd_gpst:
        warnings.append("A receiver steps its clock by milliseconds, so it does not keep the laboratory's time.")
    return warnings


def ccd_at_visit(
    visit: Visit,
    names: tuple[str, str],
    fixed: FixedReceiver,
    signal: str,
    utc_s: Integers,
    values_ns: Floats,
    spacing_s: float,
    log: Series | None,
    related: Sequence[str] = (),
) -> Ccd:
    """Returns the CCD of values at RINEX epochs.

    The visit's averaging time applies, and so do its exclusions of this signal and of the `related` ones. `log` holds
    the visit's temperatures.
    """
    if len(utc_s) > 1:
        spacing_s = float(np.median(np.diff(utc_s)))
    # A day's first time tag lies some leap seconds before its UTC midnight, and belongs to the day.
    lead_mjd = float(gps_less_utc_s(int(visit.start_mjd))) / DAY_S
    exclusions_mjd = [
        (start - lead_mjd, end - lead_mjd)
        for excluded_signal in (signal, *related)
        for start, end in visit.exclusions_mjd(names, excluded_signal)
    ]
    ccd = evaluate(signal, utc_s, values_ns, exclusions_mjd, fixed.averaging_s(signal), spacing_s)
    if ccd.sd_ns is None:
        raise InputError("A single epoch gives no uncertainty.", remedy="More data are needed.")
    in_use = np.array(ccd.series.state if ccd.series else ()) != "excluded"
    return with_patterns(ccd, utc_s[in_use] / DAY_S, values_ns[in_use], log)
