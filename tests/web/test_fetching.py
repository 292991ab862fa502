"""Against an archive of our own, on loopback."""

import gzip
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from campaigns.models import Computation, DataFile, Job
from campaigns.products import archive
from campaigns.workflow import fetching
from processing.formats.product_names import FINAL, RAPID, igs_names
from processing.simulation.products import product_files
from tests.ppp.simulated import MJD
from tests.web.test_ppp import ask


@pytest.fixture
def server(settings, monkeypatch):
    served = SimpleNamespace(files={}, asked=Counter(), fault=None)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked[self.path] += 1
            content, fault = served.files.get(self.path), served.fault
            if fault == "once":
                fault = "cut" if served.asked[self.path] == 1 else None
            if fault == "silent":
                return time.sleep(0.5)
            if content is None or fault == "error":
                return self.send_error(404 if content is None else 503)
            content = {"page": b"<!DOCTYPE html><html>Sign in</html>", "short": content[: len(content) // 2]}.get(
                fault, content
            )
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            return self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

        def log_message(self, *_):
            pass

    def publish(latency):
        for name, content in zip(igs_names(MJD, latency).values(), product_files(MJD).values(), strict=True):
            served.files[f"/products/2350/{name}"] = gzip.compress(content + b"\n" * latency)

    served.publish = publish
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.02], daemon=True).start()
        settings.PRODUCT_ARCHIVE = f"http://127.0.0.1:{running.server_port}/products/"
        monkeypatch.setattr(archive, "PAUSE_S", 0)
        yield served
        running.shutdown()


def test_nothing_is_fetched_until_an_archive_is_configured(people, settle):
    ask(people.partner)
    settle()
    fetching.request_outstanding()
    assert not Job.objects.filter(kind="fetch")


@pytest.mark.parametrize("fault", [None, "once"])
def test_final_products_go_before_rapid_ones(server, people, settle, fault):
    server.publish(RAPID)
    server.publish(FINAL)
    server.fault = fault
    ask(people.partner)
    settle(here=True)
    assert Computation.objects.get().job.state == "done"
    assert {file.verdict["latency"] for file in DataFile.objects.all()} == {"final"}


@pytest.mark.database
def test_rapid_ones_serve_until_final_ones_are_there(server, people, settle):
    server.publish(RAPID)
    row = ask(people.partner)
    settle(here=True)
    assert Computation.objects.get().rapid_days == [MJD]
    server.publish(FINAL)
    Job.objects.filter(kind="fetch").update(created_at="2000-01-01T00:00Z")
    fetching.request_outstanding()
    settle(here=True)
    assert "Final products have come" in people.partner.text("ppp", row.pk)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "transfer was cut short"),
        ("short", "cut short"),
        ("page", "web page"),
        ("error", "status 503"),
        ("silent", "timed out"),
    ],
)
def test_a_failing_archive_adds_nothing_and_is_asked_a_few_times(server, people, settle, monkeypatch, fault, cause):
    monkeypatch.setattr(archive, "TIMEOUT_S", 0.05 if fault == "silent" else 20)
    server.publish(FINAL)
    server.fault = fault
    ask(people.partner)
    settle(here=True)
    assert DataFile.objects.count() == 0
    assert Computation.objects.get().job.state == "waiting"
    assert max(server.asked.values()) == 3
    assert cause in people.partner.text("products")


def test_a_missing_file_is_asked_for_once(server, people, settle):
    ask(people.partner)
    settle(here=True)
    assert set(server.asked.values()) == {1}
    assert Job.objects.get(kind="fetch").step == "0 files fetched."
