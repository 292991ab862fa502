"""A trip on the site as a campaign file. Results are computed from this very file, so offline they are the same."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from campaigns.models import Campaign, DataFile, Receiver, Visit
from campaigns.models.receivers import DELAY_KEYS
from campaigns.products import library
from campaigns.storage import store
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign import schema
from processing.formats.campaign.setup import SHEET_TITLES
from processing.formats.campaign.toml import validated, write_campaign
from processing.formats.files.sources import Source
from processing.wording import safe_name

FilesByFolder = dict[str, list[tuple[str, str]]]  # name and SHA-256

VISIT_KEYS = (
    "start_mjd",
    "end_mjd",
    "ref_delay_ns",
    "counter_jitter_ns",
    "reference_point_ns",
    "position_ns",
    "travelling_position_m",
)
CAMPAIGN_KEYS = ("name", "travelling_counter", "simulated", "cal_id", "delays_valid_from_mjd", "code_source")
FILTER_KEYS = ("mask_deg", "min_track_s", "max_dsg_ns", "keep_wild_tracks")
CHECK_KEYS = ("threshold_ns", "min_days")
EQUIPMENT_KEYS = ("model", "serial_number", "antenna", "cable", "marker_m", "phase_centre_m", "rinex_applies")
_FIXED_DATE = (1980, 1, 1, 0, 0, 0)


@dataclass(frozen=True)
class Snapshot:
    campaign: schema.CampaignFile
    files: FilesByFolder
    visit_ids: list[int]
    fixed_ids: list[tuple[int, str, int]]
    observations: dict[str, list[int]]  # the days of each RINEX observation file, by its SHA-256

    @property
    def text(self) -> str:
        return write_campaign(self.campaign)

    def read(self, folders: Sequence[str]) -> Iterator[Source | InputError]:
        """All but the RINEX observations, which jobs of their own read."""
        return store.sources(
            file for folder in folders for file in self.files[folder] if file[1] not in self.observations
        )


def snapshot(campaign: Campaign) -> Snapshot:
    """Raises `InputError` where the trip would make no valid campaign file."""
    related: tuple[str, ...] = (
        "restarts",
        "exclusions__receiver",
        "fixed__summaries",
        "fixed__overrides",
        "fixed__receiver__delays",
    )
    related += ("sheets__receiver", "counter_runs", "acceptances")
    visits = list(campaign.visits.select_related("laboratory").prefetch_related(*related))
    by_receiver: dict[tuple[int, int], list[tuple[str, str]]] = {}
    usable = DataFile.objects.of_receivers().filter(upload__visit__campaign=campaign).exclude(receiver=None)
    for visit_id, receiver_id, name, sha256 in usable.values_list("upload__visit", "receiver", "name", "sha256"):
        by_receiver.setdefault((visit_id, receiver_id), []).append((name, sha256))
    rinex = usable.filter(format=detect.OBSERVATIONS).values_list("sha256", "first_mjd", "last_mjd")
    observations = {sha256: days_between(first, last) for sha256, first, last in rinex}
    files: FilesByFolder = {}

    def single(folder: str, name: str, sha256: str) -> str:
        files[folder] = [(name, sha256)]
        return folder

    def told(visit: Visit) -> dict[str, Any]:
        log = visit.temperature_log
        return {
            "temperature": log
            and {"file": single(f"temperature/{visit.number}", log["name"], log["sha256"]), "column": log["column"]},
            "counter": [run.table for run in visit.counter_runs.all()],
            "accepted": [values_of(one, "key", "reason", "up_to_ns") for one in visit.acceptances.all()],
            "sheet": [
                values_of(sheet, *SHEET_TITLES)
                | {"receiver": sheet.receiver.code}
                | {
                    "picture": single(f"wiring/{visit.number}-{index}", "wiring.jpg", sheet.picture_sha256)
                    if sheet.picture_sha256
                    else None
                }
                for index, sheet in enumerate(visit.sheets.all(), 1)
            ],
        }

    def products(visit: Visit) -> list[str]:
        hashes = [sha256 for (pk, _), own in by_receiver.items() if pk == visit.pk for _, sha256 in own]
        days = days_within(visit.start_mjd, visit.end_mjd, (observations.get(sha256, []) for sha256 in hashes))
        if not (offered := library.offer(days, [visit.laboratory_id], visit.pk, visit.rapid_days)):
            return []
        files[folder := f"products/{visit.number}"] = [(name, sha256) for name, sha256 in offered]
        return [folder]

    def folders(visit: Visit, receiver: Receiver) -> list[str]:
        if (visit.pk, receiver.pk) not in by_receiver:
            return []
        folder = f"files/{visit.number}-{safe_name(visit.laboratory.code)}/{safe_name(receiver.code)}"
        folder += f"-{receiver.pk}" * (folder.lower() in map(str.lower, files))
        files[folder] = by_receiver[visit.pk, receiver.pk]
        return [folder]

    clerical = set(campaign.clerical_receivers.values_list("pk", flat=True))
    own_revisions = set(campaign.revisions.values_list("pk", flat=True))
    named = dict.fromkeys(visit.laboratory for visit in visits if visit.laboratory.name or visit.laboratory.place)
    labs: dict[Receiver, str | None] = {campaign.travelling: None}
    labs |= {fixed.receiver: visit.laboratory.code for visit in visits for fixed in visit.fixed.all()}
    register = [register_table(receiver, lab, receiver.pk in clerical, own_revisions) for receiver, lab in labs.items()]
    document = values_of(campaign, *CAMPAIGN_KEYS) | {
        "travelling": campaign.travelling.code,
        "home_reference": campaign.home_reference.code if campaign.home_reference else None,
        "filters": values_of(campaign, *FILTER_KEYS),
        "ppp": {key: getattr(campaign, f"ppp_{key}") for key in schema.PppSettings.model_fields},
        "checks": values_of(campaign, *CHECK_KEYS),
        "budget": campaign.budget_template.get("name"),
        "budget_template": campaign.budget_template,
        "budget_edit": [edit.changes | values_of(edit, "key", "reason") for edit in campaign.budget_edits.all()],
        "laboratory": [values_of(lab, "code", "name", "place") for lab in named],
        "receiver": [table for table in register if table],
        "visit": [
            values_of(visit, *VISIT_KEYS)
            | told(visit)
            | {
                "lab": visit.laboratory.code,
                "travelling_files": folders(visit, campaign.travelling),
                "products": products(visit),
                "restart": [values_of(restart, "mjd", "ref_delay_ns") for restart in visit.restarts.all()],
                "exclusion": [
                    values_of(exclusion, "start_mjd", "end_mjd", "reason")
                    | {"receiver": exclusion.receiver and exclusion.receiver.code, "signal": exclusion.signal or None}
                    for exclusion in visit.exclusions.all()
                ],
                "receiver": [
                    values_of(fixed, "cab_delay_ns", "ref_delay_ns")
                    | {
                        "code": fixed.receiver.code,
                        "files": folders(visit, fixed.receiver),
                        "summary": [
                            values_of(s, "signal", "mean_ns", "sd_ns", "source") for s in fixed.summaries.all()
                        ],
                        "averaging": [values_of(o, "signal", "averaging_s", "reason") for o in fixed.overrides.all()],
                    }
                    for fixed in visit.fixed.all()
                ],
            }
            for visit in visits
        ],
    }
    fixed_ids = [(n, fixed.receiver.code, fixed.pk) for n, visit in enumerate(visits, 1) for fixed in visit.fixed.all()]
    return Snapshot(
        validated(schema.CampaignFile, document), files, [visit.pk for visit in visits], fixed_ids, observations
    )


def days_between(first_mjd: float | None, last_mjd: float | None) -> list[int]:
    """A closing epoch at midnight makes no further day."""
    first = int((first_mjd or 0) + 1e-3)
    return list(range(first, max(int((last_mjd or 0) - 1e-3), first) + 1))


def days_within(start_mjd: float, end_mjd: float, days: Iterable[Iterable[int]]) -> list[int]:
    return sorted({day for own in days for day in own if start_mjd - 1 < day < end_mjd})


def values_of(record: object, *names: str) -> dict[str, Any]:
    """Model fields and campaign-file keys share their names."""
    return {name: getattr(record, name) for name in names}


def register_table(
    receiver: Receiver, lab: str | None, clerical: bool, own_revisions: set[int]
) -> dict[str, Any] | None:
    # A correction must start from the delays before the trip, not from those that its own approval added.
    records = [r for r in receiver.delays.all() if not r.is_superseded and r.revision_id not in own_revisions]
    equipment = values_of(receiver, *EQUIPMENT_KEYS)
    if not (records or clerical or any(equipment.values())):
        return None
    delays = [values_of(record, *DELAY_KEYS) for record in records]
    return equipment | {
        "code": receiver.code,
        "lab": lab,
        "delays": delays,
        "header_change": "clerical" if clerical else "physical",
    }


def present_register(receiver: Receiver, since_mjd: float) -> schema.RegisteredReceiver:
    """Returns what the register says of a receiver today, for a calibration that was measured from this date on.

    Delays that approvals have entered since then are left out: they are no change of the equipment.
    """
    records = receiver.delays.filter(is_superseded=False).filter(Q(revision=None) | Q(from_mjd__lt=since_mjd))
    delays = [values_of(record, *DELAY_KEYS) for record in records]
    entry = {"code": receiver.code, "delays": delays} | values_of(receiver, *EQUIPMENT_KEYS)
    return validated(schema.RegisteredReceiver, entry)


def archive(campaign_file: str, files: FilesByFolder) -> bytes:
    """A zip from which `linkcal calibrate campaign.toml` runs."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:

        def add(path: str, content: bytes) -> None:
            member = zipfile.ZipInfo(path, _FIXED_DATE)
            member.external_attr = 0o644 << 16
            bundle.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=3)

        add("campaign.toml", campaign_file.encode())
        for folder, entries in files.items():
            taken = set()
            for name, sha256 in dict.fromkeys(map(tuple, entries)):
                member = safe_name(name.rpartition("/")[2])
                while member.lower() in taken:
                    member = f"{sha256[:8]}-{member}"
                taken.add(member.lower())
                add(f"{folder}/{member}", store.get(sha256, name))
    return buffer.getvalue()
