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
    """Gives what is stored, and notes what is not. `settle` then starts the jobs for that."""

    def __init__(self, campaign: Campaign, inputs: Snapshot) -> None:
        self.campaign, self.snapshot = campaign, inputs
        self.rows = Computation.objects.filter(visit__campaign=campaign).select_related("job")
        self.stored = {row.key: row for row in self.rows}
        self.wanted: dict[str, Computation] = {}

    def inputs(self, visit: int, code: str) -> list[InputFile]:
        return [InputFile(visit, code, name, sha256, 0) for name, sha256 in self._observations(visit, code)]

    def ppp(self, visit: int, code: str, settings: Settings) -> PppSolution:
        row = self._row(Computation.Kind.PPP, visit, code, self._observations(visit, code), as_document(settings))
        return computations.outcome(row, PppSolution, without="residuals")

    def raw(self, visit: int, code: str, mask_deg: float) -> RawDifferences:
        own, campaign = self.snapshot.campaign.visit[visit - 1], self.snapshot.campaign
        a, b = (self._observations(visit, name) for name in (campaign.travelling, code))
        settings = {"files_of_a": len(a), "mask_deg": mask_deg, "window_mjd": [own.start_mjd, own.end_mjd]}
        title = f"{campaign.travelling} − {code}"
        return computations.outcome(
            self._row(Computation.Kind.RAW, visit, code, a + b, settings, title), RawDifferences
        )

    def settle(self, actor: User | None) -> None:
        """The trip must be locked."""
        stored = {row.key: row for row in self.rows.all()}
        # While some are to come, so are the demands that follow from them: what is done may be asked for again.
        is_complete = all(key in stored and stored[key].sha256 for key in self.wanted)
        for key, row in stored.items():
            if key not in self.wanted and (is_complete or not row.sha256):
                computations.cancel(row)
                row.delete()
        visits = self.campaign.visits.in_bulk()
        for key, row in self.wanted.items():
            if key not in stored and row.visit_id in visits:
                visit = row.visit = visits[row.visit_id]
                row.laboratory_id = visit.laboratory_id
                computations.start(row, actor)

    def _observations(self, visit: int, code: str) -> list[tuple[str, str]]:
        files = (
            file for folder in self.snapshot.campaign.files_at(visit)[code] for file in self.snapshot.files[folder]
        )
        return [file for file in files if file[1] in self.snapshot.observations]

    def _row(
        self,
        kind: Computation.Kind,
        number: int,
        code: str,
        files: list[tuple[str, str]],
        settings: dict[str, Any],
        title: str = "",
    ) -> Computation:
        visit, visit_id = self.snapshot.campaign.visit[number - 1], self.snapshot.visit_ids[number - 1]
        days = days_within(visit.start_mjd, visit.end_mjd, (self.snapshot.observations[sha256] for _, sha256 in files))
        if not days:
            raise InputError("Its RINEX files hold no day of this visit.")
        products = [file for folder in visit.products for file in self.snapshot.files[folder]]
        fixed = next((pk for at, name, pk in self.snapshot.fixed_ids if (at, name) == (number, code)), None)
        receiver_id = (
            VisitReceiver.objects.filter(pk=fixed).values_list("receiver", flat=True).first()
            if fixed
            else self.campaign.travelling_id
        )
        first = settings.get("files_of_a", 0)
        hashes = [sorted(sha256 for _, sha256 in own) for own in (files[:first], files[first:], products)]
        key = hashlib.sha256(
            json.dumps([kind, visit_id, receiver_id, hashes, settings, __version__]).encode()
        ).hexdigest()
        self.wanted[key] = Computation(
            kind=kind,
            title=f"{title or code} at {visit.lab}, visit {number}",
            visit_id=visit_id,
            receiver_id=receiver_id,
            key=key,
            files=files,
            products=products,
            settings=settings,
            days=days,
        )
        row = self.stored.get(key)
        if row and row.sha256:
            return row
        if row and row.job.failure:
            raise InputError(row.job.failure)
        raise NotReady("It is not solved yet.")
