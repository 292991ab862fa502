"""Fills a new site, and writes what it then shows. Only the release runs this, so the imports are the release's.

python make_site.py OUT.json INPUTS_FOLDER PASSWORD
"""

import hashlib
import io
import json
import os
import re
import sys
import zipfile
from pathlib import Path

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "webapp.settings"
django.setup()

from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402

from campaigns.jobs import queue  # noqa: E402
from campaigns.jobs.runner import run_job  # noqa: E402
from campaigns.models import Job, Link, Receiver, Series, Transfer, Upload, User  # noqa: E402
from campaigns.workflow import importing, links, review, tokens, transfers, uploads  # noqa: E402


def run_jobs():
    while job := Job.objects.active().first():
        run_job(job.pk)
    assert not Job.objects.exclude(state="done").exists()


def files_in(folder):
    return [(path.name, path.read_bytes()) for path in sorted(folder.iterdir())]


def import_trip(coordinator, folder):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path in sorted(folder.rglob("*.*")):
            archive.write(path, path.relative_to(folder))
    campaign, _ = importing.import_campaign(coordinator, [("trip.zip", content.getvalue())])
    run_jobs()
    campaign.refresh_from_db()
    return campaign


def add_link(admin, folder):
    """Links the two fixed receivers by their later files, and their laboratories by two-way files."""
    a, b = Receiver.objects.get(code="SB01"), Receiver.objects.get(code="SA01")
    link = Link(laboratory_a=a.laboratory, receiver_a=a, laboratory_b=b.laboratory, receiver_b=b)
    links.propose(admin, link)
    for receiver in (a, b):
        laboratory = receiver.laboratory
        links.set_agreement(admin, link, laboratory, True)
        uploads.accept_running(admin, uploads.for_receiver(receiver), files_in(folder / receiver.code))
        two_way = Upload(purpose=Upload.Purpose.LINK, link=link, laboratory=laboratory)
        uploads.accept_running(admin, two_way, files_in(folder / laboratory.code))
    run_jobs()


def calibrate_two_way(admin, reviewer):
    source, target = Series.objects.get(mode="av"), Series.objects.get(mode="twstft")
    first_mjd = int(target.load().series.mjd_utc[0])
    calibration = Transfer(source=source, target=target, start_mjd=first_mjd, end_mjd=first_mjd + 3)
    transfers.draft(admin, calibration)
    transfers.submit(admin, calibration)
    transfers.decide(reviewer, calibration, True, "")
    run_jobs()


def pages_of(client):
    """Follows the site's links, and returns the address of one page or download of each kind."""
    waiting, addresses = ["/"], {}
    while waiting:
        address = waiting.pop(0)
        kind = re.sub(r"/(\d+|[0-9a-f]{10}|\w+:\w+)(?=/)", "/*", address)
        if kind in addresses or address.startswith(("/admin/", "/static/")):
            continue
        response = client.get(address)
        if response.status_code != 200:
            continue
        addresses[kind] = address
        if response["Content-Type"].startswith("text/html"):
            waiting += re.findall(r'(?:href|data-[\w-]+)="(/[^"?#]*)"', response.content.decode())
    return list(addresses.values())


def make_site(inputs, password):
    call_command("migrate", verbosity=0)
    queue.publish = lambda job_id: True  # run_jobs takes the place of the workers
    admin = User.objects.create_superuser("admin", "admin@example.org", password)
    reviewer = User.objects.create(username="reviewer", email="reviewer@example.org", is_reviewer=True)

    approved = import_trip(admin, inputs / "approved")
    review.approve(reviewer, review.submit(admin, approved, approved.result_id))
    run_jobs()
    add_link(admin, inputs / "link")
    calibrate_two_way(admin, reviewer)
    import_trip(admin, inputs / "draft")

    client = Client(HTTP_HOST="localhost")
    client.force_login(admin)
    pdfs = ("/revisions/1/report.pdf", "/link-calibrations/1/report.pdf")
    return {
        "token": tokens.issue(admin, "cron"),
        "pages": pages_of(client),
        "approved": client.get("/revisions/1/results.json").json(),
        "draft": client.get("/trips/2/results.json").json(),
        "pdf_sha256": {address: hashlib.sha256(client.get(address).content).hexdigest() for address in pdfs},
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(make_site(Path(sys.argv[2]), sys.argv[3])))
