"""The site of these tests runs from an installed wheel, which must hold all that the demo needs."""

import sqlite3
from contextlib import closing
from urllib.request import urlopen

import pytest

from tests.services import wait_for

pytestmark = pytest.mark.browser


def test_the_demo_runs_from_an_installed_wheel(site):
    for path in ("/", "/static/linkcal/style.css", "/static/plotly/plotly.min.js"):
        with urlopen(site.url + path) as response:
            assert len(response.read()) > 1000
    with closing(sqlite3.connect(site.folder / "data" / "linkcal.sqlite3")) as database:
        links = "SELECT sum(link_count) FROM campaigns_result WHERE campaign_id <= 3"  # other tests add later trips
        wait_for(lambda: database.execute(links).fetchone() == (43,), "the demo's 43 links")
