import gc
import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip
from tests.remembered import remember_steps
from webapp.cli import main


@pytest.fixture(scope="session", autouse=True)
def no_repeated_work():
    gc.freeze()  # else each full collection would walk all the loaded code
    with pytest.MonkeyPatch.context() as monkeypatch:
        remember_steps(monkeypatch)
        yield


@pytest.fixture(scope="session")
def reference_data():
    """Once the variable is set, a missing file fails the test and does not skip it."""
    if not os.environ.get("LINKCAL_REFERENCE_DATA"):
        pytest.skip("needs real files: set LINKCAL_REFERENCE_DATA")
    return Path(os.environ["LINKCAL_REFERENCE_DATA"]).resolve()


@pytest.fixture(scope="session")
def simulated():
    return simulate_trip(three_laboratories(days=2))


@pytest.fixture
def linkcal(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=out and "--json" in arguments and json.loads(out))

    return run
