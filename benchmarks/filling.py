"""Fills a site's database for `benchmarks.load`, inside `linkcal manage shell`. The data are simulated."""

import json
from copy import copy
from typing import Any

import numpy as np
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext

from campaigns.jobs.runner import run_job
from campaigns.models import (
    Computation,
    DataFile,
    DelayRecord,
    Job,
    Laboratory,
    Membership,
    Receiver,
    Upload,
    User,
    VisitReceiver,
)
from campaigns.workflow import computations, importing, uploads
from processing.formats.rinex.clocks import Clocks, write_clocks
from processing.formats.rinex.observation_writer import write_observations
from processing.simulation.examples import three_laboratories
from processing.simulation.observations import simulate_observations
from processing.simulation.products import ANTEX_NAME, antex_file, product_files
from processing.simulation.trip import simulate_trip

PAGES = (
    "/",
    "/laboratories/",
    "/calibrations/",
    "/trips/2/",
    "/visits/2/",
    "/trips/2/results/",
    "/trips/2/report/",
    "/trips/2/history/",
    "/reviews/",
    "/products/",
    "/ppp/",
    "/operations/",
)
FILES_A_TRIP = 250
SPIKE_NS = 50.0


def cloned(row: Any, **changes: Any) -> Any:
    new = copy(row)
    new.pk, new._state.adding = None, True
    for name, value in changes.items():
        setattr(new, name, value)
    return new


def fill(laboratories: int, trips: int) -> None:
    """One trip is computed, and the others are copies of it between other laboratories."""
    admin = User.objects.create(username="admin", is_superuser=True)
    trip = simulate_trip(three_laboratories())
    with transaction.atomic():
        first = importing.create_trip(admin, trip.campaign, [])
    for visit in first.visits.all():
        for receiver in uploads.receivers_at(visit):
            own = trip.read([f"{visit.number}-{visit.laboratory.code}/{receiver.code}"])
            uploads.accept_uploads(admin, visit, [(one.name, one.content, receiver) for one in own])
    while job := Job.objects.active().first():
        run_job(job.pk)
    first.refresh_from_db()
    files = list(DataFile.objects.select_related("upload"))
    files = [files[index % len(files)] for index in range(FILES_A_TRIP)]
    DataFile.objects.bulk_create(cloned(file) for file in files[DataFile.objects.count() :])
    labs = [Laboratory.objects.create(code=f"L{number}") for number in range(laboratories - Laboratory.objects.count())]
    for lab in labs:
        Membership.objects.create(laboratory=lab, user=User.objects.create(username=lab.code))
        for code in ("R1", "R2"):
            DelayRecord.objects.create(
                receiver=Receiver.objects.create(laboratory=lab, code=code), from_mjd=59000, cal_id="1001-2020"
            )
    for number in range(trips - 2):
        with transaction.atomic():
            (campaign := cloned(first, name=f"Trip {number}", result=None)).save()
            visits = {}
            for visit in first.visits.all():
                visits[visit.pk] = cloned(
                    visit, campaign=campaign, laboratory=labs[(3 * number + visit.number % 3) % len(labs)]
                )
                visits[visit.pk].save()
                VisitReceiver.objects.bulk_create(cloned(fixed, visit=visits[visit.pk]) for fixed in visit.fixed.all())
            campaign.result = cloned(first.result, campaign=campaign, visit_ids=[visit.pk for visit in visits.values()])
            campaign.result.save()
            type(campaign).objects.filter(pk=campaign.pk).update(result=campaign.result.pk)
            sent = Upload.objects.bulk_create(
                cloned(file.upload, visit=visits[file.upload.visit_id or 0]) for file in files
            )
            DataFile.objects.bulk_create(cloned(file, upload=upload) for file, upload in zip(files, sent, strict=True))
    DataFile.objects.bulk_create(cloned(file) for file in DataFile.objects.reverse()[:FILES_A_TRIP])
    client, queries = Client(headers={"host": "127.0.0.1"}), {}
    client.force_login(admin)
    for page in PAGES:
        with CaptureQueriesContext(connection) as captured:
            assert client.get(page).status_code == 200, page
        queries[page] = len(captured)
    print(
        json.dumps(
            {"session": client.cookies["sessionid"].value, "files": DataFile.objects.count(), "queries": queries}
        )
    )


def queue_ppp(jobs: int) -> None:
    site = three_laboratories().stays[0].site
    files = [(ANTEX_NAME, antex_file()), *product_files(60700, 30).items(), *product_files(60701, 30).items()]
    files.append(("day.rnx", write_observations(simulate_observations(site, site.receivers[0], 60700, 0)).encode()))
    for _ in range(jobs):
        computations.request(User.objects.get(), Computation(kind="ppp", settings={"systems": "GE"}), files)


def million_points() -> None:
    """A solution with one spike, as solution 1."""
    epochs_ns = (60700 * 86400 + np.arange(1_000_000)) * 10**9
    clock_s = np.cumsum(np.random.default_rng(0).normal(0, 2e-12, len(epochs_ns)))
    clock_s[654_321] = SPIKE_NS / 1e9
    text = write_clocks(Clocks("", epochs_ns, ("LONG",), clock_s[:, None]), "AR")
    run_job(
        computations.request(
            User.objects.get(username="admin"), Computation(kind="ppp"), [("long.clk", text.encode())]
        ).job_id
    )
