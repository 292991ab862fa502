import gzip

import pytest
from django.conf import settings
from django.urls import reverse

from campaigns.models import DataFile, Job, Upload
from campaigns.pages.visit_files import sorted_files
from campaigns.storage import store
from tests.samples import MJD, day, zipped

GOOD = day(MJD + 1, 40)


def change_files(browser, visit, **data):
    return browser.post(reverse("change_files", args=[visit.pk]), data, follow=True).content.decode()


@pytest.mark.database
def test_each_file_of_a_mixed_batch_gets_its_verdict(plan, people, settle):
    batch = {
        "good.gz": gzip.compress(GOOD.encode()),
        "empty": "",
        "cut": GOOD[:-50],
        "letter.pdf": "%PDF-1.4",
        "counter.txt": "1\n2\n3\n",
        "late": day(MJD + 9),
        "more.zip": zipped({"again.gz": gzip.compress(GOOD.encode()), "odd\x01name": GOOD.replace("Test", "T\0st")}),
    }
    assert people.partner.upload(plan.away, plan.visited, batch).json() == {"accepted": 7}
    assert "not read yet" in people.partner.text("visit", plan.away.pk)
    settle()
    [group], _ = sorted_files(plan.away, [plan.visited])
    verdicts = {row.file.base_name: f"{row.label}: {' '.join(row.remarks)}" for row in group.rows}
    for name, start in {
        "good.gz": "Read: ",
        "empty": "Not usable: The file is empty",
        "cut": "Read: The file is cut short",
        "letter.pdf": "Not usable: Its content is PDF",
        "counter.txt": "Not usable: This is not a receiver's data: its content is series",
        "late": "Wrong days: It holds MJD 60009, but this visit runs from MJD 60001 to 60002",
        "again.gz": "Repeat",
        "odd\ufffdname": "Read",
    }.items():
        assert verdicts[name].startswith(start)
    assert [(one.mjd, one.hours, one.fill) for one in group.days] == [(MJD + 1, 7, "part")]
    assert "Wrong days" in people.partner.text("visit", plan.away.pk)


def test_an_archive_of_several_receivers_is_sorted_by_a_person(plan, people, settle):
    people.partner.upload(plan.away, None, {"all.zip": zipped({"GZTR0160.001": day(MJD + 1), "aw01/day": GOOD})})
    settle()
    assert not plan.result().differences
    _, rows = sorted_files(plan.away, [plan.travelling, plan.visited])
    assert [row.suggestion for row in rows] == [plan.travelling, plan.visited]
    assert "Files to sort" in people.partner.text("trip", plan.pk)
    change_files(
        people.partner, plan.away, action="sort", **{f"receiver-{row.file.pk}": row.suggestion.pk for row in rows}
    )
    settle()
    assert plan.result().differences[0].mean_ns == pytest.approx(-4)


def test_no_common_signal_is_explained_on_the_page(plan, people, settle):
    people.partner.upload(plan.away, plan.travelling, {"a": GOOD})
    people.partner.upload(plan.away, plan.visited, {"b": day(MJD + 1, frc="L1C")})
    settle()
    assert "no signal in common: GPS:L3P against GPS:L1C" in people.partner.text("visit", plan.away.pk)


@pytest.mark.database
def test_withdrawing_needs_a_reason_and_keeps_the_bytes(trip, people, settle):
    file = DataFile.objects.get(name="fixed-1")
    people.partner.upload(trip.away, trip.visited, {"again": GOOD})
    settle()
    assert "Give a reason" in change_files(people.partner, trip.away, action="withdraw", file=file.pk)
    change_files(people.partner, trip.away, action="withdraw", file=file.pk, reason="Wrong receiver")
    settle()
    assert not trip.result().links
    assert people.partner.text("data_file", trip.away.pk, file.pk) == GOOD
    assert "Wrong receiver" in people.coordinator.text("history", trip.pk)
    change_files(people.partner, trip.away, action="restore", file=DataFile.objects.get(name="again").pk)
    settle()
    assert trip.result().links[0].c_ns == pytest.approx(5)


def test_files_of_another_visit_cannot_be_touched_through_ones_own(trip, people):
    other = DataFile.objects.get(name="fixed-0")
    change_files(people.partner, trip.away, action="withdraw", file=other.pk, reason="Mistake")
    assert DataFile.objects.usable().filter(pk=other.pk).exists()
    assert people.partner.get(reverse("data_file", args=[trip.away.pk, other.pk])).status_code == 404
    assert people.partner.upload(trip.away, trip.at_home, {"a": GOOD}).status_code == 400
    assert "fixed-0" not in people.partner.text("history", trip.pk)


def test_a_full_disk_refuses_the_upload_clearly(plan, people, monkeypatch):
    def full(content):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(store, "put", full)
    response = people.partner.upload(plan.away, plan.visited, {"a": GOOD})
    assert response.status_code == 507
    assert "No space left" in response.json()["detail"]
    assert Upload.objects.count() == 0


def test_a_stored_file_that_has_changed_is_never_used(plan, people, settle):
    people.partner.upload(plan.away, plan.visited, {"a": day(MJD + 1, 4711)})
    sha256 = Upload.objects.get().sha256
    (settings.MEDIA_ROOT / sha256[:2] / sha256).write_text(day(MJD + 1, 4712))
    settle()
    assert "no longer matches its hash" in Job.objects.get(kind="inspect").failure
