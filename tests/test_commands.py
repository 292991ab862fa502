import os
import subprocess
import sys
from pathlib import Path

import pytest

import processing
from processing.documents import as_document
from tests.samples import day


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in {
        "a": day(refsys=lambda n: 25 + n % 2),
        "b": day(),
        "empty": "",
        "phase": "1\n4\n2\n8\n5\n7\n",
    }.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_inspect_reports_every_file_and_fails_for_a_bad_one(folder, linkcal):
    run = linkcal("inspect", "a", "empty", "absent", "phase", "--json")
    assert [(v["path"], v["format"], v["records"]) for v in run.json] == [
        ("a", "CGGTTS", 48), ("empty", "unknown", 0), ("absent", "unknown", 0), ("phase", "series", 6)
    ]  # fmt: skip
    assert run.status == 2
    assert "empty: The file is empty" in run.err
    assert linkcal("inspect", "a").out.splitlines()[1].split() == ["a", "CGGTTS", "2E", "48", "MJD", "60000", "GPS:L3P"]


def test_ccd(folder, linkcal):
    run = linkcal("ccd", "--a", "a", "empty", "--b", "b", "--out", "series.csv", "--json")
    assert {"signal", "tracks", "epochs", "raw_mean_ns", "mean_ns", "sd_ns", "averaging_s", "warnings"} <= set(run.json)
    assert run.status == 0
    assert run.json["mean_ns"] == pytest.approx(2.55)
    assert "empty" in run.err
    assert (folder / "series.csv").read_text().splitlines()[1].startswith("60000.0069444,2.5,2,kept,")
    assert "12 excluded" in linkcal("ccd", "--a", "a", "--b", "b", "--exclude", "2023-02-25", "2023-02-25 03:20").out


def test_stability(folder, linkcal):
    [first, *_] = linkcal("stability", "phase", "--stat", "adev", "--tau0", 10, "--json").json["points"]
    assert first["tau_s"] == 10
    assert first["n"] == 4
    assert first["low"] < first["value"] == pytest.approx(((25 + 64 + 81 + 25) / 8) ** 0.5 / 10)
    assert "1 s is assumed" in linkcal("stability", "phase", "--stat", "TDEV").err


def test_calibrate_prints_the_sign_convention(simulated, linkcal, tmp_path):
    out = linkcal("calibrate", simulated.write(tmp_path), "--budget").out
    for expected in ("(simulated data)", "= receiver - reference - C", "k = 1", "Multipath", "CAB 205.1"):
        assert expected in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ccd --a empty --b b", "empty: The file is empty"),
        ("ccd --a phase --b b", "not a CGGTTS file"),
        ("ccd --a a --b absent", "absent: No such file"),
        ("ccd --a a --b b --signal GAL:L3E", "no GAL:L3E tracks, only GPS:L3P"),
        ("ccd --a a --b b --mask nan", "elevation mask"),
        ("ccd --a a --b b --out no/folder.csv", "cannot be written"),
        ("stability a --stat tdev", "not a series of numbers: its content is CGGTTS"),
        ("calibrate a", "not a campaign file"),
        ("calibrate .", "holds 4 files"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(folder, linkcal, arguments, cause):
    run = linkcal(*arguments.split(), "--json")
    assert run.status == 2
    assert run.out == ""
    assert run.err.count("\n") == 1
    assert cause in run.err


def test_computing_loads_neither_django_nor_celery(folder):
    program = """
import importlib, pkgutil, sys, processing
from webapp.cli import main
for module in pkgutil.walk_packages(processing.__path__, "processing."):
    importlib.import_module(module.name)
assert main(["ccd", "--a", "a", "--b", "b"]) == 0
sys.exit(", ".join({"django", "celery", "campaigns"} & set(sys.modules)) or None)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("options", [[], ["--json", "--out", "series.csv"]])
def test_ccd_starts_without_the_slow_modules(folder, options):
    program = """
import sys
from webapp.cli import main
assert main(sys.argv[1:]) == 0
slow = {"scipy", "pydantic", "matplotlib", "processing.commands.ppp", "webapp.commands.serve"}
sys.exit(", ".join(slow & set(sys.modules)) or None)
"""
    command = [sys.executable, "-c", program, "ccd", "--a", "a", "--b", "b", *options]
    environment = os.environ | {"PYTHONPATH": str(Path(processing.__file__).parents[1])}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


def test_the_ccd_command_gives_what_the_function_gives(folder, linkcal):
    assert linkcal("ccd", "--a", "a", "--b", "b", "--json").json == as_document(processing.ccd("a", "b"))


def test_every_public_name_loads():
    assert all(callable(getattr(processing, name)) for name in processing.__all__)
