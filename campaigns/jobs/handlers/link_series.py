"""The job that computes all series of a link from its laboratories' files."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby, product
from typing import Any

from campaigns.jobs.handlers.applied_calibrations import approved_calibrations, with_calibrations
from campaigns.models import DataFile, Job, Link, Series
from campaigns.models.links import MODE_NAMES
from campaigns.models.uploads import DataFileQuerySet
from campaigns.products import library
from campaigns.storage import store
from campaigns.workflow import fetching, links, mail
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


def compute(job: Job, progress: Progress) -> Callable[[], None]:
    link = Link.objects.get(pk=job.arguments["link"])
    work = _Work(link, progress)
    for title, part in (
        ("Code", work.code),
        ("PPP", work.phase),
        ("Two-way", work.two_way),
        ("Circular T", work.circular_t),
        ("Imports", work.imports),
    ):
        with work.noting(title):
            part()
    found = with_calibrations(link, work.found)
    hashes = [store.put(pack(one)) for one in found]
    steps = [
        [one.signal, step.mjd_utc, step.size_ns]
        for one in found
        if link.is_watch and one.mode in ("cv", "ppp")
        for step in steps_in(one)
    ]

    def keep() -> None:
        now = links.locked(link.pk)
        if now.inputs_version != link.inputs_version and now.job_id != job.pk:
            return  # a later job has newer inputs
        now.series.update(sha256="")
        for one, sha256 in zip(found, hashes, strict=True):
            span = {"first_mjd": float(one.series.mjd_utc[0]), "last_mjd": float(one.series.mjd_utc[-1])}
            Series.objects.update_or_create(
                link=now,
                mode=one.mode,
                signal=one.signal,
                defaults={"sha256": sha256, "summary": as_document(one) | span},
            )
        new: list[list[Any]] = []
        now.steps = [told for told in now.steps if any(abs(step[1] - told[1]) <= 0.5 for step in steps)]
        for step in steps:
            new += [step] * all(abs(step[1] - told[1]) > 0.5 for told in [*now.steps, *new])
        if new:
            told = listed(f"{size_ns:+.2f} ns on {signal} at MJD {mjd:.2f}" for signal, mjd, size_ns in new)
            text = (
                f"The difference {now} has stepped: {told}. One of the two receivers has changed, and its calibration "
                "may be lost."
            )
            mail.notify(None, now.members(), f"A step in {now}", text, now.get_absolute_url())
        now.notices, now.steps, now.files = as_document(work.notices), now.steps + new, work.solutions
        now.software_version = __version__
        now.save(update_fields=["notices", "steps", "files", "software_version"])

    return keep


class _Work:
    def __init__(self, link: Link, progress: Progress) -> None:
        self.link, self.progress = link, progress
        self.receivers = [receiver for receiver in (link.receiver_a, link.receiver_b) if receiver]
        self.found: list[TimeLink] = []
        self.tracks: list[Tracks | None] = [None, None]  # of a and of b
        self.notices: list[str] = []
        self.solutions: dict[str, str] = {}

    @contextmanager
    def noting(self, title: str) -> Iterator[None]:
        """What cannot be computed spares the rest."""
        try:
            yield
        except InputError as error:
            self.notices.append(f"{title}: {error}")

    def code(self) -> None:
        files = [DataFile.objects.usable().running(one.pk).filter(format=detect.CGGTTS) for one in self.receivers]
        for end, own in enumerate(files):
            if own.exists():
                self.progress(0.05, "Reading the CGGTTS files")
                self.tracks[end] = read_batch(_sources(own)).tracks()
        a, b = self.tracks
        if a is not None and b is not None:
            for signals, mode in product(signal_pairs(a, b), ("cv",) if self.link.is_watch else ("cv", "av")):
                with self.noting(f"{MODE_NAMES[mode].capitalize()} {signals[0]}"):
                    self.found.append(code_link(a, b, signals, mode, Filters()))

    def phase(self) -> None:
        rinex = (DataFile.objects.usable().running(one.pk).filter(format=detect.OBSERVATIONS) for one in self.receivers)
        files = [
            [([file.name, file.sha256], days_between(file.first_mjd, file.last_mjd)) for file in own] for own in rinex
        ]
        shared = set.intersection(*({day for _, days in own for day in days} for own in files)) if files else set()
        if not shared:
            return
        labs = [self.link.laboratory_a_id, self.link.laboratory_b_id]
        covered = library.coverage(library.within_reach(labs), min(shared), max(shared))
        if missing := shared - set(covered):
            self.notices.append(f"PPP waits for the orbits and clocks of {day_ranges(missing)}.")
        fetching.request(day for day in shared if covered.get(day) in (None, "rapid"))
        batches, days_mjd = [], sorted(shared - missing)
        calibrations = approved_calibrations(self.link, "ppp", "GPS:PPP")
        # A batch is a run of days with products, within a fixed month, so that the earlier ones stay as they are.
        for _, run in groupby(enumerate(days_mjd), key=lambda entry: (entry[1] - entry[0], entry[1] // _BATCH_DAYS)):
            indices, days = zip(*run, strict=True)
            self.progress(0.2 + 0.7 * indices[0] / len(days_mjd), f"PPP of {day_ranges(days)}")
            with self.noting(f"PPP of {day_ranges(days)}"):
                products = library.offer(days, labs)
                a, b = (
                    self._solution([file for file, own in side if set(own) & set(days)], products, days, codes)
                    for side, codes in zip(files, codes_in_force(calibrations, days[-1] + 1), strict=True)
                )
                batches.append((a, b))
        if batches:
            link = ppp_link(batches)
            with self.noting("PPP"):
                link = under_headers(link, self.tracks, [receiver.rinex_applies for receiver in self.receivers])
            self.found.append(link)
            for view in ("av", "cv"):
                with self.noting(MODE_NAMES[f"carrier-{view}"].capitalize()):
                    self.found.append(carrier_link(batches, view))

    def _solution(
        self, files: library.Files, products: library.Files, days: Sequence[int], codes: tuple[str, ...]
    ) -> PppSolution:
        key = hashlib.sha256(json.dumps([files, products, days, codes, __version__]).encode()).hexdigest()[:32]
        if key not in self.link.files:
            settings = Settings(interval_s=300, window_mjd=(days[0], days[-1] + 1), codes=codes)
            self.link.files[key] = store.put(pack(solve_ppp(store.sources(files), store.sources(products), settings)))
            Link.objects.filter(pk=self.link.pk).update(
                files=self.link.files
            )  # so that another attempt goes on from here
        self.solutions[key] = self.link.files[key]
        return unpacked(store.get(self.solutions[key], "a PPP solution"), PppSolution)

    def two_way(self) -> None:
        sides = [
            self._imported(detect.TWO_WAY).filter(upload__laboratory=lab)
            for lab in (self.link.laboratory_a_id, self.link.laboratory_b_id)
        ]
        if all(side.exists() for side in sides):
            links = two_way_links(*map(_sources, sides))
            for (own, other), outcome in links.items():
                if (other, own) in links:
                    self.notices.append(
                        f"Two-way: Both laboratories have imported files of {own}, so the link's sign is unknown. "
                        "Each must "
                        "withdraw those of the other's station."
                    )
                elif isinstance(outcome, InputError):
                    self.notices.append(f"Two-way: {outcome}")
                else:
                    self.found.append(outcome)
        elif any(side.exists() for side in sides):
            self.notices.append("Two-way: each laboratory's own files are needed, and only one's are here.")

    def circular_t(self) -> None:
        if (files := self._imported(detect.CIRCULAR_T)).exists():
            self.found.append(
                circular_t_link(_sources(files), self.link.laboratory_a.code, self.link.laboratory_b.code)
            )

    def imports(self) -> None:
        by_name: dict[str, list[tuple[Any, str, int]]] = {}
        for file in self._imported(SERIES).select_related("upload").order_by("pk"):
            options = file.upload.options
            with self.noting(options["name"]):
                series = read_series_source(only_file(store.sources([(file.name, file.sha256)])), options["column"])
                by_name.setdefault(options["name"], []).append((series, options["unit"], options["sign"]))
        for name, parts in by_name.items():
            with self.noting(name):
                self.found.append(replace(series_link(parts), signal=name))

    def _imported(self, kind: str) -> DataFileQuerySet:
        return DataFile.objects.usable().filter(upload__link=self.link, format=kind)


def _sources(files: DataFileQuerySet) -> Iterator[Source | InputError]:
    return store.sources(list(files.values_list("name", "sha256")))
