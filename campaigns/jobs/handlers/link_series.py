"""The job that computes all series of a link from its laboratories' files."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from campaigns.jobs.handlers.applied_calibrations import approved_calibrations, with_calibrations
from campaigns.models import DataFile, Job, Link, Receiver, Series
from campaigns.models.links import MODE_NAMES
from campaigns.models.uploads import DataFileQuerySet
from campaigns.products import library
from campaigns.storage import store
from campaigns.workflow import fetching, links, mail
from campaigns.workflow.calibration_sources import recompute_targets_of
from campaigns.workflow.campaign_file import days_between
from processing.documents import as_document
from processing.errors import InputError
from processing.formats import detect
from processing.formats.cggtts.batch import read_batch
from processing.formats.cggtts.filters import Filters
from processing.formats.cggtts.tracks import Tracks
from processing.formats.files.sources import Source, only_file
from processing.formats.inspection import SERIES
from processing.formats.series.reader import read_series_source
from processing.packing import pack, unpacked
from processing.ppp.engine import solve_ppp
from processing.ppp.settings import Settings
from processing.ppp.solution import PppSolution
from processing.progress import Progress
from processing.time_links.calibrations import codes_in_force
from processing.time_links.code import code_link, signal_pairs
from processing.time_links.imports import circular_t_link, series_link, two_way_links
from processing.time_links.link import TimeLink
from processing.time_links.phase import carrier_link, ppp_link, under_headers
from processing.time_links.watch import steps_in
from processing.version import __version__
from processing.wording import day_ranges, listed

_BATCH_DAYS = 30  # as the BIPM solves them; the level restarts between batches
_SAME_STEP_DAYS = 0.5


class _Step(NamedTuple):
    """The difference of two receivers at one laboratory has stepped. `Link.steps` keeps these three values."""

    signal: str
    mjd_utc: float
    size_ns: float


class _RinexFile(NamedTuple):
    name: str
    sha256: str
    days_mjd: list[int]


def compute(job: Job, progress: Progress) -> Callable[[], None]:
    """Computes each series for which the link has files, and applies the approved calibrations to it."""
    link = Link.objects.get(pk=job.arguments["link"])
    work = _Work(link, progress)
    work.compute_all()
    time_links = with_calibrations(link, work.time_links)
    hashes = [store.put(pack(time_link)) for time_link in time_links]
    steps = _find_steps(time_links) if link.is_watch else []
    return partial(_store_outcome, job, work, time_links, hashes, steps)


def _find_steps(time_links: list[TimeLink]) -> list[_Step]:
    steps = []
    for time_link in time_links:
        if time_link.mode in ("cv", "ppp"):
            steps += [_Step(time_link.signal, step.mjd_utc, step.size_ns) for step in steps_in(time_link)]
    return steps


def _store_outcome(job: Job, work: "_Work", time_links: list[TimeLink], hashes: list[str], steps: list[_Step]) -> None:
    link = links.locked(work.link.pk)
    if link.inputs_version != work.link.inputs_version and link.job_id != job.pk:
        return  # a later job has newer inputs
    hashes_before = dict(link.series.values_list("pk", "sha256"))
    link.series.update(sha256="")
    for time_link, sha256 in zip(time_links, hashes, strict=True):
        _save_series(link, time_link, sha256)
    recompute_targets_of([series for series in link.series.all() if series.sha256 != hashes_before.get(series.pk)])
    link.steps = _report_new_steps(link, steps)
    link.notices = as_document(work.notices)
    link.files = work.solutions
    link.software_version = __version__
    link.save(update_fields=["notices", "steps", "files", "software_version"])


def _save_series(link: Link, time_link: TimeLink, sha256: str) -> None:
    mjd_utc = time_link.series.mjd_utc
    summary = as_document(time_link) | {"first_mjd": float(mjd_utc[0]), "last_mjd": float(mjd_utc[-1])}
    Series.objects.update_or_create(
        link=link, mode=time_link.mode, signal=time_link.signal, defaults={"sha256": sha256, "summary": summary}
    )


def _report_new_steps(link: Link, steps: list[_Step]) -> list[_Step]:
    """Mails the steps that are new. Returns all that were ever mailed and are still in the data."""
    reported_before = [_Step(*values) for values in link.steps]
    known = [step for step in reported_before if _is_among(step, steps)]
    new: list[_Step] = []
    for step in steps:
        if not _is_among(step, known + new):
            new.append(step)
    if new:
        sizes = listed(f"{step.size_ns:+.2f} ns on {step.signal} at MJD {step.mjd_utc:.2f}" for step in new)
        text = (
            f"The difference {link} has stepped: {sizes}. "
            "One of the two receivers has changed, and its calibration may be lost."
        )
        mail.notify(None, link.members(), f"A step in {link}", text, link.get_absolute_url())
    return known + new


def _is_among(step: _Step, others: list[_Step]) -> bool:
    return any(abs(step.mjd_utc - other.mjd_utc) <= _SAME_STEP_DAYS for other in others)


class _Work:
    """Collects the series of one link, and notices about those that cannot be computed."""

    def __init__(self, link: Link, progress: Progress) -> None:
        self.link = link
        self.progress = progress
        self.laboratory_ids = [link.laboratory_a_id, link.laboratory_b_id]
        self.receivers = [receiver for receiver in (link.receiver_a, link.receiver_b) if receiver]
        self.time_links: list[TimeLink] = []
        self.tracks: list[Tracks | None] = [None, None]  # of a and of b
        self.notices: list[str] = []
        self.solutions: dict[str, str] = {}  # the SHA-256 of each PPP solution in use, by its key

    def compute_all(self) -> None:
        """Computes every kind of series. Code comes first, because PPP needs the headers of its files."""
        with self._noting("Code"):
            self._add_code_series()
        with self._noting("PPP"):
            self._add_phase_series()
        with self._noting("Two-way"):
            self._add_two_way_series()
        with self._noting("Circular T"):
            self._add_circular_t()
        with self._noting("Imports"):
            self._add_imported_series()

    @contextmanager
    def _noting(self, title: str) -> Iterator[None]:
        """Turns an `InputError` into a notice, so that the other series are still computed."""
        try:
            yield
        except InputError as error:
            self.notices.append(f"{title}: {error}")

    def _add_code_series(self) -> None:
        for end, receiver in enumerate(self.receivers):
            files = _running_files(receiver, detect.CGGTTS)
            if files.exists():
                self.progress(0.05, "Reading the CGGTTS files")
                self.tracks[end] = read_batch(_sources(files)).tracks()
        a, b = self.tracks
        if a is None or b is None:
            return
        modes = ("cv",) if self.link.is_watch else ("cv", "av")
        for signals, mode in product(signal_pairs(a, b), modes):
            with self._noting(f"{MODE_NAMES[mode].capitalize()} {signals[0]}"):
                self.time_links.append(code_link(a, b, signals, mode, Filters()))

    def _add_phase_series(self) -> None:
        if not self.receivers:
            return
        files_a, files_b = (_rinex_files(receiver) for receiver in self.receivers)
        shared_days = _days_of(files_a) & _days_of(files_b)
        if not shared_days:
            return
        batches = self._solve_batches(files_a, files_b, self._days_with_products(shared_days))
        if not batches:
            return
        time_link = ppp_link(batches)
        with self._noting("PPP"):
            time_link = under_headers(time_link, self.tracks, [receiver.rinex_applies for receiver in self.receivers])
        self.time_links.append(time_link)
        for view in ("av", "cv"):
            with self._noting(MODE_NAMES[f"carrier-{view}"].capitalize()):
                self.time_links.append(carrier_link(batches, view))

    def _days_with_products(self, days_mjd: set[int]) -> list[int]:
        """Returns the days that the library covers, and asks the archive for missing and for final products."""
        covered = library.coverage(library.within_reach(self.laboratory_ids), min(days_mjd), max(days_mjd))
        missing = days_mjd - set(covered)
        if missing:
            self.notices.append(f"PPP waits for the orbits and clocks of {day_ranges(missing)}.")
        fetching.request(day for day in days_mjd if covered.get(day) in (None, "rapid"))
        return sorted(days_mjd - missing)

    def _solve_batches(
        self, files_a: list[_RinexFile], files_b: list[_RinexFile], days_mjd: list[int]
    ) -> list[tuple[PppSolution, PppSolution]]:
        """Returns the solutions of a and of b for each batch that can be solved."""
        calibrations = approved_calibrations(self.link, "ppp", "GPS:PPP")
        batches = []
        for days in _split_into_batches(days_mjd):
            title = f"PPP of {day_ranges(days)}"
            self.progress(0.2 + 0.7 * days_mjd.index(days[0]) / len(days_mjd), title)
            with self._noting(title):
                products = library.offer(days, self.laboratory_ids)
                codes_a, codes_b = codes_in_force(calibrations, days[-1] + 1)
                a = self._solution(files_a, products, days, codes_a)
                b = self._solution(files_b, products, days, codes_b)
                batches.append((a, b))
        return batches

    def _solution(
        self, rinex_files: list[_RinexFile], products: library.Files, days: Sequence[int], codes: tuple[str, ...]
    ) -> PppSolution:
        """Returns one receiver's solution of these days. It is solved only if the link does not keep it yet."""
        files = [[file.name, file.sha256] for file in rinex_files if set(file.days_mjd) & set(days)]
        key = hashlib.sha256(json.dumps([files, products, days, codes, __version__]).encode()).hexdigest()[:32]
        if key not in self.link.files:
            settings = Settings(interval_s=300, window_mjd=(days[0], days[-1] + 1), codes=codes)
            self.link.files[key] = store.put(pack(solve_ppp(store.sources(files), store.sources(products), settings)))
            # It is saved at once, so that another attempt goes on from here.
            Link.objects.filter(pk=self.link.pk).update(files=self.link.files)
        self.solutions[key] = self.link.files[key]
        return unpacked(store.get(self.solutions[key], "a PPP solution"), PppSolution)

    def _add_two_way_series(self) -> None:
        files_a = self._imported(detect.TWO_WAY).filter(upload__laboratory=self.link.laboratory_a_id)
        files_b = self._imported(detect.TWO_WAY).filter(upload__laboratory=self.link.laboratory_b_id)
        has_files = [files_a.exists(), files_b.exists()]
        if not any(has_files):
            return
        if not all(has_files):
            self.notices.append("Two-way: each laboratory's own files are needed, and only one's are here.")
            return
        by_stations = two_way_links(_sources(files_a), _sources(files_b))
        for (station_a, station_b), outcome in by_stations.items():
            if (station_b, station_a) in by_stations:
                self.notices.append(
                    f"Two-way: Both laboratories have imported files of {station_a}, so the link's sign is unknown. "
                    "Each must withdraw those of the other's station."
                )
            elif isinstance(outcome, InputError):
                self.notices.append(f"Two-way: {outcome}")
            else:
                self.time_links.append(outcome)

    def _add_circular_t(self) -> None:
        files = self._imported(detect.CIRCULAR_T)
        if files.exists():
            time_link = circular_t_link(_sources(files), self.link.laboratory_a.code, self.link.laboratory_b.code)
            self.time_links.append(time_link)

    def _add_imported_series(self) -> None:
        """Files that were imported under the same name make one series."""
        by_name: dict[str, list[tuple[Any, str, int]]] = {}
        for file in self._imported(SERIES).select_related("upload").order_by("pk"):
            options = file.upload.options
            with self._noting(options["name"]):
                series = read_series_source(only_file(store.sources([(file.name, file.sha256)])), options["column"])
                by_name.setdefault(options["name"], []).append((series, options["unit"], options["sign"]))
        for name, parts in by_name.items():
            with self._noting(name):
                self.time_links.append(replace(series_link(parts), signal=name))

    def _imported(self, file_format: str) -> DataFileQuerySet:
        return DataFile.objects.usable().filter(upload__link=self.link, format=file_format)


def _split_into_batches(days_mjd: list[int]) -> list[list[int]]:
    """Returns runs of consecutive days. They also end at fixed dates, so that new days leave earlier runs unchanged."""
    batches: list[list[int]] = []
    for day in days_mjd:
        follows_last_day = bool(batches) and day == batches[-1][-1] + 1
        if follows_last_day and day % _BATCH_DAYS != 0:
            batches[-1].append(day)
        else:
            batches.append([day])
    return batches


def _running_files(receiver: Receiver, file_format: str) -> DataFileQuerySet:
    return DataFile.objects.usable().running(receiver.pk).filter(format=file_format)


def _rinex_files(receiver: Receiver) -> list[_RinexFile]:
    files = _running_files(receiver, detect.OBSERVATIONS)
    return [_RinexFile(file.name, file.sha256, days_between(file.first_mjd, file.last_mjd)) for file in files]


def _days_of(files: list[_RinexFile]) -> set[int]:
    return {day for file in files for day in file.days_mjd}


def _sources(files: DataFileQuerySet) -> Iterator[Source | InputError]:
    return store.sources(list(files.values_list("name", "sha256")))
