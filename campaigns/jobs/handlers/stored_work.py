"""A trip's work on RINEX files, as computations that are kept until their inputs change."""

import hashlib
import json
from typing import Any

from campaigns.models import Campaign, User, VisitReceiver
from campaigns.models.computations import Computation
from campaigns.workflow import computations
from campaigns.workflow.campaign_file import Snapshot, days_within
from processing.calibration.results import InputFile
from processing.calibration.trip.rinex_work import NotReady
from processing.documents import as_document
from processing.errors import InputError
from processing.ppp.settings import Settings
from processing.ppp.solution import PppSolution
from processing.tracks.raw_differences import RawDifferences
from processing.version import __version__


class StoredWork:
    """Gives a trip the solutions that are stored, and notes those that are not. `settle` then starts their jobs."""

    def __init__(self, campaign: Campaign, inputs: Snapshot) -> None:
        self.campaign = campaign
        self.snapshot = inputs
        self._stored = self._stored_by_key()
        self._wanted: dict[str, Computation] = {}

    def inputs(self, visit: int, code: str) -> list[InputFile]:
        """Returns a receiver's RINEX observation files at the visit with this number."""
        return [
            InputFile(visit=visit, receiver=code, name=name, sha256=sha256, tracks=0)
            for name, sha256 in self._observations(visit, code)
        ]

    def ppp(self, visit: int, code: str, settings: Settings) -> PppSolution:
        """Returns a receiver's PPP solution at a visit. Raises `NotReady` until a job has stored it."""
        files = self._observations(visit, code)
        computation = self._finished(Computation.Kind.PPP, visit, code, files, as_document(settings), title=code)
        return computations.outcome(computation, PppSolution, without="residuals")

    def raw(self, visit: int, code: str, mask_deg: float) -> RawDifferences:
        """Returns the travelling receiver less this fixed one. Raises `NotReady` until a job has stored that."""
        travelling = self.snapshot.campaign.travelling
        described = self.snapshot.campaign.visit[visit - 1]
        a = self._observations(visit, travelling)
        b = self._observations(visit, code)
        settings = {"files_of_a": len(a), "mask_deg": mask_deg, "window_mjd": [described.start_mjd, described.end_mjd]}
        computation = self._finished(Computation.Kind.RAW, visit, code, a + b, settings, title=f"{travelling} − {code}")
        return computations.outcome(computation, RawDifferences)

    def settle(self, actor: User | None) -> None:
        """Starts the computations that were missing, and deletes those no longer wanted. The trip must be locked."""
        stored = self._stored_by_key()
        # A computation that is still to come may make the trip ask for a finished one again, so those stay until then.
        is_complete = all(key in stored and stored[key].sha256 for key in self._wanted)
        for key, computation in stored.items():
            if key not in self._wanted and (is_complete or not computation.sha256):
                computations.cancel(computation)
                computation.delete()
        visits = self.campaign.visits.in_bulk()
        for key, computation in self._wanted.items():
            if key not in stored and computation.visit_id in visits:
                visit = visits[computation.visit_id]
                computation.visit = visit
                computation.laboratory_id = visit.laboratory_id
                computations.start(computation, actor)

    def _stored_by_key(self) -> dict[str, Computation]:
        stored = Computation.objects.filter(visit__campaign=self.campaign).select_related("job")
        return {computation.key: computation for computation in stored}

    def _observations(self, visit: int, code: str) -> list[tuple[str, str]]:
        folders = self.snapshot.campaign.files_at(visit)[code]
        files = [file for folder in folders for file in self.snapshot.files[folder]]
        return [(name, sha256) for name, sha256 in files if sha256 in self.snapshot.observations]

    def _finished(
        self,
        kind: Computation.Kind,
        number: int,
        code: str,
        files: list[tuple[str, str]],
        settings: dict[str, Any],
        title: str,
    ) -> Computation:
        """Notes that this computation is wanted, and returns it if it has an outcome already."""
        visit = self.snapshot.campaign.visit[number - 1]
        days = days_within(visit.start_mjd, visit.end_mjd, (self.snapshot.observations[sha256] for _, sha256 in files))
        if not days:
            raise InputError("Its RINEX files hold no day of this visit.")
        wanted = Computation(
            kind=kind,
            title=f"{title} at {visit.lab}, visit {number}",
            visit_id=self.snapshot.visit_ids[number - 1],
            receiver_id=self._receiver_id(number, code),
            files=files,
            products=[file for folder in visit.products for file in self.snapshot.files[folder]],
            settings=settings,
            days=days,
        )
        wanted.key = _key_of(wanted)
        self._wanted[wanted.key] = wanted
        stored = self._stored.get(wanted.key)
        if stored and stored.sha256:
            return stored
        if stored and stored.job.failure:
            raise InputError(stored.job.failure)
        raise NotReady("It is not solved yet.")

    def _receiver_id(self, number: int, code: str) -> int | None:
        for visit_number, fixed_code, fixed_id in self.snapshot.fixed_ids:
            if visit_number == number and fixed_code == code:
                return VisitReceiver.objects.filter(pk=fixed_id).values_list("receiver", flat=True).first()
        return self.campaign.travelling_id


def _key_of(computation: Computation) -> str:
    """Returns a hash of everything that the outcome depends on. The names and order of the files do not count."""
    count_of_a = computation.settings.get("files_of_a", 0)
    groups = (computation.files[:count_of_a], computation.files[count_of_a:], computation.products)
    hashes = [sorted(sha256 for _, sha256 in files) for files in groups]
    inputs = [
        computation.kind,
        computation.visit_id,
        computation.receiver_id,
        hashes,
        computation.settings,
        __version__,
    ]
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
