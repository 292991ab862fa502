"""The demo: two published campaigns, a simulated trip, and a user of each role."""

import io
import secrets
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.resources import files
from pathlib import Path

from django.conf import settings
from django.db import transaction

from campaigns.demo.link import Files, add_link, running_files
from campaigns.models import Campaign, Job, Laboratory, Receiver, User, Visit
from campaigns.workflow import importing, register, uploads
from campaigns.workflow.job_requests import enqueue
from processing.errors import InputError
from processing.progress import Progress
from processing.simulation.examples import three_laboratories
from processing.simulation.products import ANTEX_NAME
from processing.simulation.scenario import Scenario
from processing.simulation.trip import SimulatedTrip, rinex_files, simulate_trip

PARTNER_LAB = "SIMB"
_DAYS_TO_TRY = 2  # the partner's last days are not uploaded, so that a visitor can try that
_ROLES = {
    "demo-partner": {},
    "demo-coordinator": {"is_coordinator": True},
    "demo-reviewer": {"is_reviewer": True},
    "demo-admin": {"is_superuser": True, "is_staff": True},
}


def upload_folder() -> Path:
    """Returns the folder in which the demo leaves files for a visitor to upload."""
    return settings.DATA_FOLDER / "files-to-upload"


@transaction.atomic
def load() -> dict[str, str]:
    """Fills an empty site, and returns new passwords by username. A later start keeps what people did."""
    first_start = not User.objects.filter(is_demo=True).exists()
    if first_start and (User.objects.exists() or Campaign.objects.exists()):
        raise InputError("This site is in use, and the demo would mix with its records.", remedy="Give another --data.")
    passwords = {username: secrets.token_urlsafe(9).replace("-", "x") for username in _ROLES}
    users = {}
    for username, role in _ROLES.items():
        defaults = {**role, "is_active": True, "email": f"{username}@example.org"}
        user, _ = User.objects.update_or_create(username=username, is_demo=True, defaults=defaults)
        user.set_password(passwords[username])
        user.save()
        users[username] = user
    if first_start:
        coordinator = users["demo-coordinator"]
        for path in sorted((files(__name__) / "published").iterdir(), key=lambda path: path.name):
            importing.import_campaign(coordinator, [(path.name, path.read_bytes())])
        _load_simulated(coordinator, simulate_trip(_with_a_fault(three_laboratories())))
        register.add_member(coordinator, Laboratory.objects.get(code=PARTNER_LAB), users["demo-partner"])
    return passwords


def _with_a_fault(scenario: Scenario) -> Scenario:
    """Mistypes the longitude at the partner's visit, for the checks to find. It adds noise, and hardly moves C."""
    stays = (
        replace(stay, position_error_m=(0.9, 0, 0)) if stay.site.lab == PARTNER_LAB else stay for stay in scenario.stays
    )
    return replace(scenario, stays=tuple(stays))


def close_accounts() -> None:
    """Deactivates the demo's users, so that nobody can sign in as one of them."""
    User.objects.filter(is_demo=True).update(is_active=False)


def _load_simulated(coordinator: User, trip: SimulatedTrip) -> None:
    campaign = importing.create_trip(coordinator, trip.campaign, [])
    _upload(coordinator, campaign, trip.files)
    enqueue(Job.Kind.DEMO, campaign, coordinator)


def add_rinex(job: Job, progress: Progress) -> Callable[[], None]:
    """Simulates the trip's RINEX files and the link's files. A job does this, so that the site need not wait."""
    simulated = rinex_files(three_laboratories())
    # The antenna file goes to the visits alone: in the library it could be taken for real satellites' models.
    antex = simulated.pop(f"products/{ANTEX_NAME}")
    (upload_folder() / ANTEX_NAME).write_bytes(antex)
    link_files = running_files(three_laboratories())
    return partial(_upload_rinex_and_link, job, simulated, antex, link_files)


def _upload_rinex_and_link(job: Job, simulated: dict[str, bytes], antex: bytes, link_files: Files) -> None:
    assert job.requested_by and job.campaign
    products = [(Path(path).name, content, None) for path, content in simulated.items() if path.startswith("products/")]
    uploads.accept_products(job.requested_by, laboratory=None, arrivals=products)
    _upload(job.requested_by, job.campaign, simulated, for_every_visit=[(ANTEX_NAME, antex, None)])
    add_link(job.requested_by, link_files)


def _upload(
    coordinator: User, campaign: Campaign, simulated: dict[str, bytes], for_every_visit: Sequence[uploads.Arrival] = ()
) -> None:
    for visit in campaign.visits.all():
        arrivals = list(for_every_visit)
        for receiver in uploads.receivers_at(visit):
            arrivals.append((f"{receiver.code}.zip", _zip_of(visit, receiver, simulated), receiver))
        uploads.accept_uploads(coordinator, visit, arrivals)


def _zip_of(visit: Visit, receiver: Receiver, simulated: dict[str, bytes]) -> bytes:
    """Returns a zip of a receiver's files at a visit. The partner's last days go to the upload folder instead."""
    end_mjd = visit.end_mjd
    if visit.laboratory.code == PARTNER_LAB:
        end_mjd -= _DAYS_TO_TRY
    bundle = io.BytesIO()
    with zipfile.ZipFile(bundle, "w") as archive:
        for path, content in simulated.items():
            folder, _, name = path.rpartition("/")
            if folder != f"{visit.number}-{visit.laboratory.code}/{receiver.code}":
                continue
            if _mjd_in(name) < end_mjd:
                archive.writestr(name, content)
            else:
                (upload_folder() / receiver.code).mkdir(parents=True, exist_ok=True)
                (upload_folder() / receiver.code / name).write_bytes(content)
    return bundle.getvalue()


def _mjd_in(file_name: str) -> int:
    """A simulated file's name ends with its MJD, which CGGTTS writes with a point, as in 60.310."""
    return int(file_name.removesuffix(".rnx").replace(".", "")[-5:])
