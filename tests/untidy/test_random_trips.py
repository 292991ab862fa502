"""Random untidy trips give the right link, or say that they may not."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import processing.api
from tests.untidy.draw import draw_story
from tests.untidy.judge import judge
from tests.untidy.outcomes import RIGHT, SILENTLY_WRONG


@pytest.mark.long
@pytest.mark.parametrize("seed", range(20))
def test_a_random_trip_is_right_or_flagged(seed, tmp_path, monkeypatch):
    # Each `link` and `rewrite` asks for the result of the trip, whose files the judge writes only once.
    calibrate = cache(processing.api.calibrate)
    monkeypatch.setattr(processing.api, "calibrate", lambda campaign_file: calibrate(Path(campaign_file)))
    judgement = judge(draw_story(seed), tmp_path)
    assert judgement.verdict != SILENTLY_WRONG, judgement.describe()
    if judgement.is_clean:
        assert judgement.verdict == RIGHT, judgement.describe()
        assert not judgement.has_flags, judgement.describe()


def test_the_generator_imports_nothing_from_linkcal():
    folder = Path(__file__).parent
    users_of_linkcal = ("test_", "conftest", "judge", "standard", "__")
    names = [path.stem for path in folder.glob("*.py") if not path.stem.startswith(users_of_linkcal)]
    imports = ", ".join(f"tests.untidy.{name}" for name in names)
    command = [sys.executable, "-c", f"import sys, {imports}; print(*sys.modules)"]
    loaded = subprocess.run(command, cwd=folder.parents[1], capture_output=True, text=True, check=True).stdout.split()
    assert "tests.untidy.writer" in loaded
    assert {name.split(".")[0] for name in loaded}.isdisjoint({"processing", "campaigns", "webapp"})
