"""A site that the release made is opened by the present code: its data folder as it is, and its backup."""

import hashlib
import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from types import SimpleNamespace

import pytest
import requests

from benchmarks.checkouts import THIS_CHECKOUT, run_linkcal
from processing import __version__
from tests.promises.inputs import write_site_inputs
from tests.promises.running import run_script, values_by_key
from tests.services import wait_for
from tests.site import Site

pytestmark = pytest.mark.promises
PASSWORD = "a long pass phrase"
WILD_TRACKS_NS = 0.05  # the release kept the wild tracks of the simulation, which are now left out
# What no later version may change. The other tables have rows that are computed again.
FINAL_TABLES = ("revision", "transfer", "reportfile", "auditrecord", "delayrecord", "upload", "datafile")


def succeed(checkout, *arguments):
    done = run_linkcal(checkout, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def query(data, statement):
    with closing(sqlite3.connect(data / "linkcal.sqlite3", timeout=20)) as database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(statement)]


def tables_of(backup):
    with zipfile.ZipFile(backup) as archive:
        names = json.loads(archive.read("manifest.json"))["rows"]
        return {name: [json.loads(line) for line in archive.open(f"tables/{name}.jsonl")] for name in names}


def assert_rows_are_kept(old_rows, new_rows, table):
    """Later rows and later columns are allowed."""
    new_by_id = {row["id"]: row for row in new_rows}
    for old in old_rows:
        assert old["id"] in new_by_id, table
        new = new_by_id[old["id"]]
        assert {column: new[column] for column in old} == old, table


def stored_files(data):
    return {path.name: path.read_bytes() for path in data.glob("files/*/*")}


def numbers_of(document):
    return [(key, value) for key, value in values_by_key(document) if isinstance(value, float)]


@pytest.fixture(scope="module")
def old(release, tmp_path_factory):
    """Returns the release's site: its `data`, its `backup`, and what it `shows`."""
    folder = tmp_path_factory.mktemp("old")
    write_site_inputs(folder / "inputs")
    shows = run_script(release, "make_site.py", folder, folder / "inputs", PASSWORD)
    succeed(release, "backup", folder / "backup.zip", "--data", folder / "data")
    return SimpleNamespace(data=folder / "data", backup=folder / "backup.zip", inputs=folder / "inputs", shows=shows)


@pytest.fixture(scope="module")
def restored(old, tmp_path_factory):
    """Returns the data folder into which the present code has restored the release's backup."""
    data = tmp_path_factory.mktemp("restored") / "data"
    succeed(THIS_CHECKOUT, "restore", old.backup, "--data", data)
    return data


@pytest.fixture(scope="module", params=["data folder", "backup"])
def site(request, old, tmp_path_factory):
    """Returns the running site, after the jobs that the upgrade starts."""
    folder = tmp_path_factory.mktemp("upgraded")
    source = old.data if request.param == "data folder" else request.getfixturevalue("restored")
    data = shutil.copytree(source, folder / "data")
    with Site(folder, "--workers", "1", PYTHONPATH=str(THIS_CHECKOUT)) as running:
        active = "SELECT id FROM campaigns_job WHERE state IN ('queued', 'running')"
        wait_for(lambda: not query(data, active), "the jobs of the upgrade", timeout_s=180)
        running.data = data
        yield running
    assert "Traceback" not in running.output, running.output


@pytest.fixture(scope="module")
def get(site):
    """Returns a function that opens an address as the administrator, signed in with the password of the release."""
    with requests.Session() as session:
        session.trust_env = False
        sign_in = f"{site.url}/account/sign-in/"
        session.get(sign_in)
        form = {"username": "admin", "password": PASSWORD, "csrfmiddlewaretoken": session.cookies["csrftoken"]}
        assert session.post(sign_in, form, allow_redirects=False).status_code == 302
        yield lambda address: session.get(site.url + address, allow_redirects=False, timeout=60)


def test_a_new_backup_has_the_tables_columns_rows_and_files_of_the_old_one(old, restored, tmp_path):
    succeed(THIS_CHECKOUT, "backup", tmp_path / "new.zip", "--data", restored)
    old_tables, new_tables = tables_of(old.backup), tables_of(tmp_path / "new.zip")
    assert set(old_tables) <= set(new_tables)
    assert all(old_tables[table] for table in FINAL_TABLES)
    for table, old_rows in old_tables.items():
        assert len(new_tables[table]) == len(old_rows), table
        assert_rows_are_kept(old_rows, new_tables[table], table)
    with zipfile.ZipFile(old.backup) as old_archive, zipfile.ZipFile(tmp_path / "new.zip") as new_archive:
        assert set(old_archive.namelist()) <= set(new_archive.namelist())


def test_the_database_keeps_its_tables_and_columns(old, site):
    columns = """SELECT tables.name || '.' || columns.name AS name
        FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns WHERE tables.type = 'table'"""
    released, present = ({row["name"] for row in query(data, columns)} for data in (old.data, site.data))
    assert "campaigns_reportfile.transfer_id" in released
    assert sorted(released - present) == []


def test_final_rows_are_unchanged(old, site):
    statements = [f"SELECT * FROM campaigns_{table}" for table in FINAL_TABLES]
    statements.append("SELECT * FROM campaigns_result WHERE id IN (SELECT result_id FROM campaigns_revision)")
    for statement in statements:
        assert_rows_are_kept(query(old.data, statement), query(site.data, statement), statement)


def test_stored_files_are_unchanged(old, site):
    with zipfile.ZipFile(old.backup) as archive:
        hashes = json.loads(archive.read("manifest.json"))["files"]
    released, present = stored_files(old.data), stored_files(site.data)
    assert len(hashes) > 20
    assert [sha256 for sha256 in hashes if present.get(sha256) != released[sha256]] == []
    assert "0 are damaged or missing" in succeed(THIS_CHECKOUT, "verify", "--data", site.data)


def test_every_kind_of_page_still_opens(old, get):
    assert {"/revisions/1/", "/links/1/", "/link-calibrations/1/"} <= set(old.shows["pages"])
    assert [address for address in old.shows["pages"] if get(address).status_code != 200] == []


def test_approved_numbers_are_unchanged(old, get):
    released = numbers_of(old.shows["approved"])
    keys = {key for key, _ in released}
    assert ".links[].c_ns" in keys
    present = numbers_of(get("/revisions/1/results.json").json())
    assert sorted(pair for pair in present if pair[0] in keys) == sorted(released)


def test_final_pdfs_have_the_same_bytes(old, get):
    for address, sha256 in old.shows["pdf_sha256"].items():
        content = get(address).content
        assert content.startswith(b"%PDF"), address
        assert hashlib.sha256(content).hexdigest() == sha256, address


def test_no_job_of_the_upgrade_fails(site):
    assert query(site.data, "SELECT kind, state, failure, log FROM campaigns_job WHERE state != 'done'") == []


def test_the_approved_revision_is_computed_beside_itself(old, site, get):
    recomputations = query(site.data, "SELECT revision_id, software_version, refusal FROM campaigns_recomputation")
    assert recomputations == [{"revision_id": 1, "software_version": __version__, "refusal": ""}]
    [recomputation] = query(site.data, "SELECT document FROM campaigns_recomputation")
    [released], [present] = old.shows["approved"]["links"], json.loads(recomputation["document"])["links"]
    assert present["c_ns"] == pytest.approx(released["c_ns"], abs=WILD_TRACKS_NS)
    page = get("/revisions/1/").text
    assert 'id="recomputation"' in page
    assert "is computing it again" not in page


def test_the_draft_is_computed_again(old, get):
    released, present = old.shows["draft"], get("/trips/2/results.json").json()
    assert released["software_version"] != __version__
    assert present["software_version"] == __version__
    assert present["links"][0]["c_ns"] == pytest.approx(released["links"][0]["c_ns"], abs=WILD_TRACKS_NS)


def test_the_link_is_computed_again_with_its_approved_calibrations(old, site):
    assert query(site.data, "SELECT software_version FROM campaigns_link") == [{"software_version": __version__}]
    released, present = (
        {row["mode"]: json.loads(row["summary"]) for row in query(data, "SELECT mode, summary FROM campaigns_series")}
        for data in (old.data, site.data)
    )
    assert set(released) == {"cv", "av", "twstft"}
    for mode, summary in released.items():
        [old_stretch], [new_stretch] = summary["stretches"], present[mode]["stretches"]
        assert old_stretch["calibration"], mode
        assert new_stretch["calibration"] == old_stretch["calibration"], mode
        assert new_stretch["added_ns"] == pytest.approx(old_stretch["added_ns"], abs=1e-9), mode
        assert new_stretch["u_ns"] == pytest.approx(old_stretch["u_ns"], abs=1e-9), mode
        assert present[mode]["mean_ns"] == pytest.approx(summary["mean_ns"], abs=WILD_TRACKS_NS), mode


def test_the_old_token_works_with_the_old_and_the_new_upload_command(release, old, site, monkeypatch):
    monkeypatch.setenv("LINKCAL_TOKEN", old.shows["token"])
    command = ["upload", old.inputs / "link/SB01", "--url", site.url, "--receiver", "SB01", "--json"]
    released, present = (json.loads(succeed(checkout, *command)) for checkout in (release, THIS_CHECKOUT))
    assert released["skipped"] == 3
    assert {key: present.get(key) for key in released} == released
