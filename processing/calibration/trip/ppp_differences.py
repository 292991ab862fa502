"""A trip's common-clock differences from PPP solutions (Feldmann 2011, section 6.2.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from processing.calibration.difference.ccd import Ccd, evaluate, with_patterns
from processing.calibration.difference.state import state_of_solution
from processing.calibration.results import ClockSource, Difference, Notice
from processing.calibration.trip.rinex_delays import fixed_correction, history_of, travelling_correction
from processing.calibration.trip.rinex_work import NotReady, RinexWork
from processing.calibration.trip.trip_data import TripData
from processing.errors import InputError
from processing.formats.campaign.schema import CampaignFile, FixedReceiver, Visit
from processing.formats.series.reader import Series
from processing.gnss.codes import candidates
from processing.gnss.products import MissingProducts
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
    """Solves what the differences need, and keeps what there is to say about it."""

    def __init__(self, campaign: CampaignFile, data: TripData, work: RinexWork) -> None:
        self.campaign, self.data, self.work = campaign, data, work
        self.signal = f"{SYSTEM_OF_LETTER[campaign.ppp.systems[0]]}:PPP"
        self.own: dict[Place, PppSolution] = {}
        self.used: dict[Place, PppSolution] = {}
        self.notices: list[Notice] = []

    def solve(self, progress: Progress) -> None:
        places = [place for place in sorted(self.data.observed) if self._needs_own(*place)]
        for done, (number, code) in enumerate(places):
            progress(done / len(places), f"PPP of {code}, visit {number}")
            self._solve(number, code)
        by_receiver: dict[tuple[str, str], list[Place]] = {}
        for number, code in self.own:
            lab = "" if code == self.campaign.travelling else self.campaign.visit[number - 1].lab
            by_receiver.setdefault((lab, code), []).append((number, code))
        for visits in by_receiver.values():
            self._keep_one_pair_of_codes(visits)
        self.data.rinex_states |= {place: state_of_solution(solution) for place, solution in self.own.items()}

    def differences(self, number: int, fixed: FixedReceiver) -> Iterator[Difference]:
        """One, where both receivers have a solution."""
        names, visit = (self.campaign.travelling, fixed.code), self.campaign.visit[number - 1]
        if any(summary.signal == self.signal for summary in fixed.summary):
            return
        both_imported = self._imports_both(number, fixed.code)
        a, b = (self._solution((number, code), both_imported) for code in names)
        if not a or not b or not a.series or not b.series:
            return
        self.used |= {(number, names[0]): a, (number, names[1]): b}
        if not (a.is_imported or b.is_imported) and a.centre != b.centre:
            raise InputError(
                f"They are solved on products of {a.centre} and of {b.centre}.",
                remedy="Give one centre's for all days.",
            )
        tags_s, in_a, in_b = shared_epochs(a.series, b.series)
        leap_s = gps_less_utc_s(tags_s // DAY_S)
        code_signal = ionosphere_free_signal(system_of(self.signal))
        travelling = travelling_correction(
            self.campaign, history_of(self.campaign, self.data, names[0], None, code_signal), number, tags_s
        )
        history = history_of(self.campaign, self.data, fixed.code, visit.lab, code_signal)
        own = fixed_correction(history, tags_s)
        self.notices += [Notice("warning", warning, receiver=fixed.code) for warning in history.warnings()]
        values_ns = a.series.clock_ns[in_a] + travelling.added_ns - b.series.clock_ns[in_b] - own.added_ns
        ccd = ccd_at_visit(
            visit,
            names,
            fixed,
            self.signal,
            tags_s - leap_s,
            values_ns,
            self.campaign.ppp.interval_s,
            self.data.temperatures.get(number),
        )
        warnings = []
        if a.software != b.software:
            warnings.append(
                f"The clocks are from {a.software} and from {b.software}. Two programs can differ by some ns: use one "
                "for both."
            )
        if a.clock_steps_mjd_gpst or b.clock_steps_mjd_gpst:
            warnings.append("A receiver steps its clock by milliseconds, so it does not keep the laboratory's time.")
        if not travelling.ref_is_known:
            self.data.signals_without_ref.add(self.signal)
        yield Difference(
            number,
            visit.lab,
            fixed.code,
            self.signal,
            ccd.mean_ns,
            ccd.sd_ns or 0.0,
            replace(ccd, warnings=(*warnings, *ccd.warnings)),
            own.described,
            software=listed(dict.fromkeys([a.software, b.software])),
            without_delays_ns=ccd.mean_ns + travelling.own_delays_ns - own.own_delays_ns,
            state=replace(state_of_solution(b), delays=history.dated[-1][1]),
            state_mjd=history.last_mjd,
            delays_from_header=history.from_headers,
        )

    def sources(self) -> tuple[ClockSource, ...]:
        return tuple(
            ClockSource(
                number, code, one.software, one.antenna, one.has_antenna_model, one.clock_codes, one.centre,
                one.rapid_days_mjd, one.position_m, one.phase_centre_m, self._header_error_m((number, code), one),
                one.station,
            )
            for (number, code), one in sorted((self.own | self.used).items())
        )  # fmt: skip

    def _header_error_m(self, place: Place, solution: PppSolution) -> tuple[float, ...]:
        stated_m = self.data.tracks[place].headers_in_use()[-1].position_m if place in self.data.tracks else None
        if not stated_m or not any(stated_m) or not solution.phase_centre_m:
            return ()
        return tuple((local_axes(stated_m) @ np.subtract(stated_m, solution.phase_centre_m)).tolist())

    def _imports_both(self, number: int, code: str) -> bool:
        places = {(number, self.campaign.travelling), (number, code)}
        return self.campaign.ppp.source == "auto" and places <= set(self.data.clock_files)

    def _needs_own(self, number: int, code: str) -> bool:
        """Also before the other receiver's files are there, for the position."""
        fixed = [
            one.code for one in self.campaign.visit[number - 1].receiver if code in (one.code, self.campaign.travelling)
        ]
        is_imported = fixed and all(self._imports_both(number, name) for name in fixed)
        return not is_imported and self.campaign.ppp.source != "none"

    def _solution(self, place: Place, both_imported: bool) -> PppSolution | None:
        imported = place in self.data.clock_files and self.campaign.ppp.source == "auto"
        if not both_imported and (place in self.data.observed or not imported):
            return self.own.get(place)
        visit = self.campaign.visit[place[0] - 1]
        solution = import_solution(self.data.clock_files[place], place[1], (visit.start_mjd, visit.end_mjd))
        self.notices += [Notice("file", warning, *place) for warning in solution.warnings]
        return solution

    def _solve(self, number: int, code: str, codes: tuple[str, ...] = ()) -> None:
        visit, chosen = self.campaign.visit[number - 1], self.campaign.ppp
        settings = Settings(
            chosen.systems, chosen.interval_s, chosen.mask_deg, window_mjd=(visit.start_mjd, visit.end_mjd), codes=codes
        )
        self.own.pop((number, code), None)
        try:
            self.own[number, code] = self.work.ppp(number, code, settings)
        except InputError as error:
            level = "warning" if isinstance(error, NotReady | MissingProducts) else "problem"
            self.notices.append(Notice(level, f"PPP of {code}: {error}", number, code))  # type: ignore[arg-type]

    def _keep_one_pair_of_codes(self, places: list[Place]) -> None:
        """The code sets a clock's level. Where a visit lacks the preferred one, the others go without it too."""
        rank = candidates(self.campaign.ppp.systems[0]).index
        codes = tuple(
            max(band, key=rank) for band in zip(*(self.own[place].clock_codes for place in places), strict=True)
        )
        for place in places:
            if self.own[place].clock_codes != codes:
                self._solve(*place, codes)
            if place in self.own and (found := self.own[place].clock_codes) != codes:
                del self.own[place]
                message = (
                    f"PPP of {place[1]}: It has {listed(found)} here, and {listed(codes)} at another visit. A "
                    "receiver must keep its codes through a trip."
                )
                self.notices.append(Notice("problem", message, *place))

    def warnings(self) -> Iterator[Notice]:
        """One that several solutions share is told once."""
        places: dict[str, list[Place]] = {}
        for place, solution in sorted(self.own.items()):
            for warning in solution.warnings:
                places.setdefault(warning, []).append(place)
        for warning, own in places.items():
            numbers, codes = {number for number, _ in own}, listed(dict.fromkeys(code for _, code in own))
            yield Notice("warning", f"PPP of {codes}: {warning}", numbers.pop() if len(numbers) == 1 else None)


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
    """Of values at RINEX epochs, under the visit's overrides, and its exclusions of this and the `related` signals."""
    if len(utc_s) > 1:
        spacing_s = float(np.median(np.diff(utc_s)))
    # A day's first time tag lies some leap seconds before its UTC midnight, and belongs to the day.
    lead_mjd = float(gps_less_utc_s(int(visit.start_mjd))) / DAY_S
    exclusions_mjd = [
        (start - lead_mjd, end - lead_mjd)
        for own in (signal, *related)
        for start, end in visit.exclusions_mjd(names, own)
    ]
    ccd = evaluate(signal, utc_s, values_ns, exclusions_mjd, fixed.averaging_s(signal), spacing_s)
    if ccd.sd_ns is None:
        raise InputError("A single epoch gives no uncertainty.", remedy="More data are needed.")
    in_use = np.array(ccd.series.state if ccd.series else ()) != "excluded"
    return with_patterns(ccd, utc_s[in_use] / DAY_S, values_ns[in_use], log)
