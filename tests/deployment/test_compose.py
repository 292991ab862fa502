"""The commands of docker-compose.yml, run without Docker against real PostgreSQL and Redis."""

import os
import re
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
import yaml

from tests.services import free_port, wait_for
from tests.site import LINKCAL, Process

COMPOSE = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())


def test_each_service_has_a_health_check_and_a_volume():
    assert {
        name: set(service) >= {"healthcheck", "volumes"} for name, service in COMPOSE["services"].items()
    } == dict.fromkeys(["web", "worker", "postgres", "redis"], True)


def test_the_deployment_check_is_clean_with_the_compose_settings(tmp_path):
    given = {"LINKCAL_URL": "https://linkcal.example.org", "POSTGRES_PASSWORD": "chosen"}
    environment = {
        name: re.sub(r"\$\{(\w+):[-?][^}]*\}", lambda match: given.get(match[1], ""), value)
        for name, value in COMPOSE["x-linkcal"]["environment"].items()
    }
    done = Process([], tmp_path, LINKCAL_DATA=str(tmp_path), **environment).run(
        "manage", "check", "--deploy", "--fail-level", "INFO"
    )
    assert "no issues (0 silenced)" in done.stdout, done.stderr


@pytest.mark.services
def test_web_and_worker_compute_together(tmp_path):
    server = os.environ["LINKCAL_TEST_DATABASE_URL"]
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute("CREATE DATABASE compose")
    environment = {
        "LINKCAL_DATA": str(tmp_path / "data"),
        "LINKCAL_DATABASE_URL": f"{server.rpartition('/')[0]}/compose",
        "LINKCAL_BROKER_URL": os.environ["LINKCAL_TEST_BROKER_URL"],
    }
    assert set(environment) - {"LINKCAL_DATA"} <= set(COMPOSE["x-linkcal"]["environment"])
    port = str(free_port())

    def here(words):
        programs = {"linkcal": LINKCAL, "python": sys.executable, "0.0.0.0": "127.0.0.1"}
        return [programs.get(word, word).replace("8000", port) for word in words if word != "CMD"]

    web, worker = (
        Process(here(COMPOSE["services"][name]["command"]), tmp_path, **environment) for name in ("web", "worker")
    )

    def healthy(name):
        check = here(COMPOSE["services"][name]["healthcheck"]["test"])
        return subprocess.run(check, env=web.environment, capture_output=True, check=False).returncode == 0

    with web:
        web.wait_for_output("createsuperuser")
        assert healthy("web")
        assert not healthy("worker")
        web.python("from campaigns import demo; demo.load()")
        with worker, psycopg.connect(environment["LINKCAL_DATABASE_URL"], autocommit=True) as database:
            wait_for(lambda: healthy("worker"), "a healthy worker")
            links = "SELECT sum(link_count) FROM campaigns_result"
            wait_for(lambda: database.execute(links).fetchone() == (43,), "the demo's 43 links")
    assert web.process.returncode == 0
    assert worker.process.returncode == 0
    assert "Traceback" not in web.output + worker.output
