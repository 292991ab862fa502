"""The package as users install it, away from the checkout."""

import shutil
import sqlite3
import subprocess
import sys
import sysconfig
from contextlib import closing
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.services import wait_for
from tests.site import Site

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[1]


def test_the_demo_runs_from_an_installed_wheel(tmp_path):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "linkcal*-d*", "*.egg-info", "build")
    )
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source], check=True)
    shutil.rmtree(source)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    subprocess.run(
        [*pip, "--python", tmp_path / "venv/bin/python", "install", "--no-deps", *tmp_path.glob("*.whl")], check=True
    )
    # The dependencies are borrowed; the checkout is not, since a folder named in a .pth file runs no .pth of its own.
    (next(tmp_path.glob("venv/lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    with Site(tmp_path, "--demo", program=str(tmp_path / "venv/bin/linkcal")) as site:
        for path in ("/", "/static/linkcal/style.css", "/static/plotly/plotly.min.js"):
            with urlopen(site.url + path) as response:
                assert len(response.read()) > 1000
        with closing(sqlite3.connect(tmp_path / "data" / "linkcal.sqlite3")) as database:
            links = "SELECT sum(link_count) FROM campaigns_result"
            wait_for(lambda: database.execute(links).fetchone() == (43,), "the demo's 43 links")
    assert site.process.returncode == 0, site.output
    assert "Traceback" not in site.output, site.output
