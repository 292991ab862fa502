"""A trip on the site as a campaign file. Results are computed from this very file, so offline they are the same."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from campaigns.models import Campaign, DataFile, Exclusion, Receiver, Visit, VisitReceiver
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
_VISIT_PARTS = (
    "restarts",
    "exclusions__receiver",
    "fixed__summaries",
    "fixed__overrides",
    "fixed__receiver__delays",
    "sheets__receiver",
    "counter_runs",
    "acceptances",
)
_FIXED_DATE = (1980, 1, 1, 0, 0, 0)  # so that the same files always give the same zip


@dataclass(frozen=True)
class Snapshot:
    """A snapshot holds a campaign file and the stored files that it names, as they were at one moment."""

    campaign: schema.CampaignFile
    files: FilesByFolder
    visit_ids: list[int]
    fixed_ids: list[tuple[int, str, int]]  # visit number, receiver code and id of each `VisitReceiver`
    observations: dict[str, list[int]]  # the days of each RINEX observation file, by its SHA-256

    @property
    def text(self) -> str:
        """Returns the campaign file as TOML."""
        return write_campaign(self.campaign)

    def read(self, folders: Sequence[str]) -> Iterator[Source | InputError]:
        """Yields the files in these folders, except RINEX observations, which separate jobs read."""
        files = (file for folder in folders for file in self.files[folder])
        return store.sources((name, sha256) for name, sha256 in files if sha256 not in self.observations)


def snapshot(campaign: Campaign) -> Snapshot:
    """Returns the campaign's present inputs. Raises `InputError` if they make no valid campaign file."""
    visits = list(campaign.visits.select_related("laboratory").prefetch_related(*_VISIT_PARTS))
    folders = _Folders(campaign)
    document = _settings_of(campaign)
    document["laboratory"] = _laboratory_tables(visits)
    document["receiver"] = _register_tables(campaign, visits)
    document["visit"] = [_visit_table(visit, campaign.travelling, folders) for visit in visits]
    fixed_ids = []
    for number, visit in enumerate(visits, 1):
        fixed_ids += [(number, fixed.receiver.code, fixed.pk) for fixed in visit.fixed.all()]
    return Snapshot(
        campaign=validated(schema.CampaignFile, document),
        files=folders.files,
        visit_ids=[visit.pk for visit in visits],
        fixed_ids=fixed_ids,
        observations=folders.observation_days,
    )


class _Folders:
    """Sorts a campaign's stored files into the folders that its campaign file names."""

    def __init__(self, campaign: Campaign) -> None:
        self.files: FilesByFolder = {}
        self._by_visit_and_receiver: dict[tuple[int, int], list[tuple[str, str]]] = {}
        usable = DataFile.objects.of_receivers().filter(upload__visit__campaign=campaign).exclude(receiver=None)
        for visit_id, receiver_id, name, sha256 in usable.values_list("upload__visit", "receiver", "name", "sha256"):
            self._by_visit_and_receiver.setdefault((visit_id, receiver_id), []).append((name, sha256))
        rinex = usable.filter(format=detect.OBSERVATIONS).values_list("sha256", "first_mjd", "last_mjd")
        self.observation_days = {sha256: days_between(first_mjd, last_mjd) for sha256, first_mjd, last_mjd in rinex}

    def add_file(self, folder: str, name: str, sha256: str) -> str:
        """Adds a folder that holds a single file, and returns the folder's path."""
        self.files[folder] = [(name, sha256)]
        return folder

    def add_receiver_files(self, visit: Visit, receiver: Receiver) -> list[str]:
        """Adds the folder of a receiver's files at a visit. Returns its path in a list, or [] without files."""
        files = self._by_visit_and_receiver.get((visit.pk, receiver.pk))
        if not files:
            return []
        folder = f"files/{visit.number}-{safe_name(visit.laboratory.code)}/{safe_name(receiver.code)}"
        if folder.lower() in map(str.lower, self.files):  # some file systems ignore the case
            folder += f"-{receiver.pk}"
        self.files[folder] = files
        return [folder]

    def add_products(self, visit: Visit) -> list[str]:
        """Adds the folder of products for a visit's RINEX files. Returns its path in a list, or [] without products."""
        days_by_file = []
        for (visit_id, _), files in self._by_visit_and_receiver.items():
            if visit_id == visit.pk:
                days_by_file += [self.observation_days.get(sha256, []) for _, sha256 in files]
        days = days_within(visit.start_mjd, visit.end_mjd, days_by_file)
        offered = library.offer(days, [visit.laboratory_id], visit.pk, visit.rapid_days)
        if not offered:
            return []
        folder = f"products/{visit.number}"
        self.files[folder] = [(name, sha256) for name, sha256 in offered]
        return [folder]


def _settings_of(campaign: Campaign) -> dict[str, Any]:
    """Returns the keys of the campaign file that hold for all visits."""
    return values_of(campaign, *CAMPAIGN_KEYS) | {
        "travelling": campaign.travelling.code,
        "home_reference": campaign.home_reference.code if campaign.home_reference else None,
        "filters": values_of(campaign, *FILTER_KEYS),
        "ppp": {key: getattr(campaign, f"ppp_{key}") for key in schema.PppSettings.model_fields},
        "checks": values_of(campaign, *CHECK_KEYS),
        "budget": campaign.budget_template.get("name"),
        "budget_template": campaign.budget_template,
        "budget_edit": [edit.changes | values_of(edit, "key", "reason") for edit in campaign.budget_edits.all()],
    }


def _laboratory_tables(visits: list[Visit]) -> list[dict[str, Any]]:
    laboratories = dict.fromkeys(visit.laboratory for visit in visits)
    return [values_of(lab, "code", "name", "place") for lab in laboratories if lab.name or lab.place]


def _register_tables(campaign: Campaign, visits: list[Visit]) -> list[dict[str, Any]]:
    clerical_ids = set(campaign.clerical_receivers.values_list("pk", flat=True))
    revision_ids = set(campaign.revisions.values_list("pk", flat=True))
    lab_codes: dict[Receiver, str | None] = {campaign.travelling: None}
    for visit in visits:
        for fixed in visit.fixed.all():
            lab_codes[fixed.receiver] = visit.laboratory.code
    tables = []
    for receiver, lab_code in lab_codes.items():
        table = register_table(receiver, lab_code, clerical=receiver.pk in clerical_ids, own_revisions=revision_ids)
        if table:
            tables.append(table)
    return tables


def _visit_table(visit: Visit, travelling: Receiver, folders: _Folders) -> dict[str, Any]:
    return values_of(visit, *VISIT_KEYS) | {
        "temperature": _temperature_table(visit, folders),
        "counter": [run.table for run in visit.counter_runs.all()],
        "accepted": [values_of(acceptance, "key", "reason", "up_to_ns") for acceptance in visit.acceptances.all()],
        "sheet": _sheet_tables(visit, folders),
        "lab": visit.laboratory.code,
        "travelling_files": folders.add_receiver_files(visit, travelling),
        "products": folders.add_products(visit),
        "restart": [values_of(restart, "mjd", "ref_delay_ns") for restart in visit.restarts.all()],
        "exclusion": [_exclusion_table(exclusion) for exclusion in visit.exclusions.all()],
        "receiver": [_fixed_receiver_table(visit, fixed, folders) for fixed in visit.fixed.all()],
    }


def _temperature_table(visit: Visit, folders: _Folders) -> dict[str, Any] | None:
    log = visit.temperature_log
    if not log:
        return None
    folder = folders.add_file(f"temperature/{visit.number}", log["name"], log["sha256"])
    return {"file": folder, "column": log["column"]}


def _sheet_tables(visit: Visit, folders: _Folders) -> list[dict[str, Any]]:
    tables = []
    for number, sheet in enumerate(visit.sheets.all(), 1):
        picture = None
        if sheet.picture_sha256:
            picture = folders.add_file(f"wiring/{visit.number}-{number}", "wiring.jpg", sheet.picture_sha256)
        tables.append(values_of(sheet, *SHEET_TITLES) | {"receiver": sheet.receiver.code, "picture": picture})
    return tables


def _exclusion_table(exclusion: Exclusion) -> dict[str, Any]:
    return values_of(exclusion, "start_mjd", "end_mjd", "reason") | {
        "receiver": exclusion.receiver.code if exclusion.receiver else None,
        "signal": exclusion.signal or None,
    }


def _fixed_receiver_table(visit: Visit, fixed: VisitReceiver, folders: _Folders) -> dict[str, Any]:
    return values_of(fixed, "cab_delay_ns", "ref_delay_ns") | {
        "code": fixed.receiver.code,
        "files": folders.add_receiver_files(visit, fixed.receiver),
        "summary": [values_of(summary, "signal", "mean_ns", "sd_ns", "source") for summary in fixed.summaries.all()],
        "averaging": [values_of(override, "signal", "averaging_s", "reason") for override in fixed.overrides.all()],
    }


def days_between(first_mjd: float | None, last_mjd: float | None) -> list[int]:
    """Returns the MJDs of the days that a file covers. A closing epoch at midnight adds no further day."""
    first_day = int((first_mjd or 0) + 1e-3)
    last_day = int((last_mjd or 0) - 1e-3)
    return list(range(first_day, max(last_day, first_day) + 1))


def days_within(start_mjd: float, end_mjd: float, days_by_file: Iterable[Iterable[int]]) -> list[int]:
    """Returns the MJDs of the files' days that overlap the interval, in order."""
    return sorted({day for days in days_by_file for day in days if start_mjd - 1 < day < end_mjd})


def values_of(record: object, *names: str) -> dict[str, Any]:
    """Returns these attributes by name. A model's fields have the same names as the campaign file's keys."""
    return {name: getattr(record, name) for name in names}


def register_table(
    receiver: Receiver, lab: str | None, clerical: bool, own_revisions: set[int]
) -> dict[str, Any] | None:
    """Returns a receiver's table for the campaign file, or None if the register says nothing about it."""
    # A correction must start from the delays before the trip, not from those that its own approval added.
    records = [
        record
        for record in receiver.delays.all()
        if not record.is_superseded and record.revision_id not in own_revisions
    ]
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
    """Returns a zip of the campaign file and its data, from which `linkcal calibrate campaign.toml` runs."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        _add_member(bundle, "campaign.toml", campaign_file.encode())
        for folder, entries in files.items():
            _add_folder(bundle, folder, entries)
    return buffer.getvalue()


def _add_folder(bundle: zipfile.ZipFile, folder: str, entries: list[tuple[str, str]]) -> None:
    """Adds each file once. If its name is taken, the start of its hash is put before the name."""
    taken = set()
    for name, sha256 in dict.fromkeys(map(tuple, entries)):
        member = safe_name(name.rpartition("/")[2])
        while member.lower() in taken:
            member = f"{sha256[:8]}-{member}"
        taken.add(member.lower())
        _add_member(bundle, f"{folder}/{member}", store.get(sha256, name))


def _add_member(bundle: zipfile.ZipFile, path: str, content: bytes) -> None:
    member = zipfile.ZipInfo(path, _FIXED_DATE)
    member.external_attr = 0o644 << 16  # the file's permissions on Unix
    bundle.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=3)
