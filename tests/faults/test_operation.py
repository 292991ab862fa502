"""Backups, S3, a proxy and the API, against real processes."""

import json
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import boto3
import pytest
import requests
from moto.server import ThreadedMotoServer

from tests.faults.rig import Rig
from tests.faults.test_faults import NOTHING_LOST
from tests.samples import MJD, day
from tests.services import Postgres, free_port, wait_for
from tests.site import LINKCAL, Process, Site

pytestmark = pytest.mark.faults


def tables(path):
    with zipfile.ZipFile(path) as archive:
        return {
            name: [json.loads(line) for line in archive.open(name)] if name.endswith("l") else archive.read(name)
            for name in archive.namelist()
            if name != "manifest.json"
        }


@pytest.mark.parametrize("from_postgres", [False, pytest.param(True, marks=pytest.mark.further_case)])
def test_a_backup_under_load_restores_whole_into_the_other_database(tmp_path, from_postgres):
    (new := tmp_path / "new").mkdir()
    with Rig(tmp_path, from_postgres) as rig, Postgres() as postgres:
        for receiver in ("TR01", "HM01"):
            rig.upload(receiver=receiver)
        stop = threading.Event()
        load = threading.Thread(target=lambda: [rig.upload(members=3) for _ in range(150) if not stop.wait(0.05)])
        load.start()
        before = list(rig.accepted)
        done = rig.site.run("backup", "site.zip")
        stop.set()
        load.join()
        assert done.returncode == 0, done.stderr
        assert len(rig.accepted) > len(before) + 5, done.stderr
        assert "has records" in rig.site.run("restore", "site.zip").stderr

        environment = {"LINKCAL_JOB_LEASE_S": "2"} | ({} if from_postgres else {"LINKCAL_DATABASE_URL": postgres.url})
        restored = Site(new, **environment)
        (new / "cut.zip").write_bytes((tmp_path / "site.zip").read_bytes()[:-100])
        assert "no whole backup" in restored.run("restore", "cut.zip").stderr
        for arguments in (["restore", tmp_path / "site.zip"], ["verify"], ["backup", "again.zip"]):
            done = restored.run(*arguments)
            assert done.returncode == 0, done.stderr
        assert tables(new / "again.zip") == tables(tmp_path / "site.zip")
        with restored:
            rig.site, rig.folder, rig.accepted, rig.with_services, rig.postgres = (
                restored,
                new,
                before,
                not from_postgres,
                postgres,
            )
            assert rig.upload().status_code == 202
            assert rig.account() == NOTHING_LOST
            assert rig.api("trips/1/results").json()["result"]["differences"]

        first = next(new.glob("data/files/*/*"))
        first.write_bytes(b"rot")
        stored = {row["sha256"] for row in tables(tmp_path / "site.zip")["tables/upload.jsonl"]} - {first.name}
        next(new.glob(f"data/files/*/{stored.pop()}")).unlink()
        faults = restored.run("verify")
        assert faults.returncode == 1
        assert "no longer matches" in faults.stderr
        assert "is missing" in faults.stderr


def test_a_backup_of_an_earlier_schema_is_migrated(tmp_path):
    old, new = (Site(tmp_path, LINKCAL_DATA=str(tmp_path / name)) for name in ("old", "new"))
    assert old.run("manage", "migrate", "campaigns", "0001").returncode == 0
    old.python("from campaigns.models import Laboratory; Laboratory.objects.create(code='PTB')")
    assert old.run("backup", "old.zip").returncode == 0
    assert new.run("restore", "old.zip").returncode == 0
    assert (
        new.python("from campaigns.models import *; print(Laboratory.objects.get(), Token.objects.count())") == "PTB 0"
    )


def test_a_worker_elsewhere_shares_only_database_broker_and_s3(tmp_path):
    s3, keys = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False), "testing"
    s3.start()
    try:
        boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=f"http://127.0.0.1:{port}",
            aws_access_key_id=keys,
            aws_secret_access_key=keys,
        ).create_bucket(Bucket="files")
        environment = {
            "LINKCAL_S3_URL": f"http://127.0.0.1:{port}/files/linkcal",
            "AWS_ACCESS_KEY_ID": keys,
            "AWS_SECRET_ACCESS_KEY": keys,
        }
        environment |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_MAX_ATTEMPTS": "1"}
        with Rig(tmp_path, True, workers=0, **environment) as rig:
            for receiver in ("TR01", "HM01"):
                rig.upload(receiver=receiver)
            with Process(
                [LINKCAL, "worker", "--workers", "1"],
                tmp_path,
                LINKCAL_DATA=str(tmp_path / "elsewhere"),
                **rig.environment,
            ):
                assert rig.account() == NOTHING_LOST
                wait_for(lambda: rig.api("../../health/").json()["status"] == "ok", "a healthy site")
            assert len(rig.api("trips/1/results").json()["result"]["differences"]) == 1
            assert list(tmp_path.glob("*/files")) == []
            assert "5 files" in rig.site.run("backup", "site.zip").stdout
            s3.stop()
            assert rig.upload().status_code == 507
    finally:
        s3.stop()


def test_behind_a_proxy(tmp_path):
    with (
        Site(tmp_path, "--workers", "0", port=(port := free_port()), LINKCAL_URL="https://linkcal.example.org"),
        requests.Session() as proxy,
    ):
        proxy.trust_env, url = False, f"http://127.0.0.1:{port}/account/sign-in/"
        assert (
            proxy.get(url, allow_redirects=False).headers["Location"] == "https://linkcal.example.org/account/sign-in/"
        )
        page = proxy.get(
            url, headers={"X-Forwarded-Proto": "https", "Host": "linkcal.example.org"}, allow_redirects=False
        )
        assert page.status_code == 200
        assert "Secure" in page.headers["Set-Cookie"]
        assert "Strict-Transport-Security" in page.headers


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("rig"), with_services=True) as running:
        yield running


def test_linkcal_upload_sends_only_what_is_new(rig, tmp_path, linkcal, monkeypatch):
    def upload(receiver="HM01"):
        return linkcal("upload", tmp_path, "--url", rig.site.url, "--visit", 1, "--receiver", receiver, "--json")

    (tmp_path / 'día "1"').write_text(day(MJD))
    monkeypatch.setenv("LINKCAL_TOKEN", "wrong")
    assert "valid token" in upload().err
    monkeypatch.setenv("LINKCAL_TOKEN", rig.token)
    assert "Its receivers are TR01 and HM01" in upload("XX").err
    assert upload().json["sent"] == ['día "1"']
    (tmp_path / "next").write_text(day(MJD + 1))
    assert upload().json["sent"] == ["next"]
    assert upload().json["skipped"] == 2
    rig.settle()
    assert [(one["name"], one["in_use"]) for one in rig.api("visits/1/files").json()] == [
        ('día "1"', True),
        ("next", True),
    ]


@pytest.mark.parametrize(
    "config",
    [
        pytest.param('[parameters]\n"path.id" = 1\n', id="existing ids"),
        pytest.param("", id="any ids", marks=pytest.mark.further_case),
    ],
)
def test_schemathesis_finds_no_server_error(rig, tmp_path, config):
    (tmp_path / "config.toml").write_text(config)
    command = [Path(sys.executable).parent / "schemathesis", "--config-file", "config.toml"]
    command += ["run", f"{rig.site.url}/api/v1/openapi.json", "--header", f"Authorization: Bearer {rig.token}"]
    command += ["--max-examples", "40", "--seed", "1", "--phases", "coverage,fuzzing"]
    command += ["--checks", "not_a_server_error,response_schema_conformance,status_code_conformance"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout[-5000:]
