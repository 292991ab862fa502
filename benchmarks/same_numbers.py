"""Shows that a change of the code changes no result: it runs the commands on the real files here and at a commit.

python -m benchmarks.same_numbers REFERENCE_DATA COMMIT [--only WORD] [--keep FOLDER]
"""

import argparse
import json
import math
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.checkouts import THIS_CHECKOUT, run_linkcal, unpack_commit

_OUT = "OUT"  # stands for a path that the command writes, and whose content is compared too
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?")
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-9, 1e-6  # another order of additions moves the last digits


def commands(data: Path) -> dict[str, list[object]]:
    """Returns the arguments of each command that is compared, by a name for it."""
    tracks, gnss, models = data / "cggtts", data / "gnss", data / "gnss" / "models"
    cepnt = ["--a", tracks / "cepnt/GZTF01*", "--b", tracks / "cepnt/GZTF02*"]
    esbc, pair = gnss / "esbc-2020", gnss / "brux-roap-2016"
    esbc_day = [esbc / "ESBC*MO.crx.gz", "--products", esbc / "GRG*", models / "igs14_2134.atx.gz"]
    brus_products = [gnss / "brus-2011/igs165*", gnss / "brus-2011/*.DCB.gz", models / "igs08_1719.atx.gz"]
    pair_products = ["--products", pair / "gbm*", pair / "*.DCB.gz", models / "igs08_2016.atx.gz"]
    brux_roap = ["--a", pair / "brux0050.16o.Z", "--b", pair / "roap0050.16o.Z"]
    phase = data / "stability/phase-dat/PHASE.DAT"
    found: dict[str, list[object]] = {
        "inspect": ["inspect", tracks, data / "samples"],
        "ccd cepnt": ["ccd", *cepnt, "--out", _OUT],
        "ccd nmia": ["ccd", "--a", tracks / "nmia/javad", "--b", tracks / "nmia/trimble"],
        "link cv": ["link", *cepnt, "--mode", "cv", "--out", _OUT],
        "link av": ["link", *cepnt, "--mode", "av"],
        "link carrier": ["link", *brux_roap, "--mode", "carrier", *pair_products, "--out", _OUT],
        "ppp brus": ["ppp", gnss / "brus-2011/brus28[34]0.11d.gz", "--products", *brus_products, models / "IGS_FES*"],
        "ppp esbc": ["ppp", *esbc_day, "--systems", "GER", "--interval", 300, "--out", _OUT],
        "ppp kinematic": ["ppp", *esbc_day, "--kinematic", "--interval", 300, "--out", _OUT],
        "rawdiff": ["rawdiff", "--a", esbc / "WTZR*", "--b", esbc / "WTZZ*", "--nav", esbc / "*MN*", "--out", _OUT],
        "relativity": ["relativity", data / "orbiters/GRAA_07_080.sp3.gz"],
        "rewrite": ["rewrite", tracks / "lrte", "--int", "26 ns (GPS P1), 14 ns (GPS P2)", "--out", _OUT],
        "counter": ["counter", data / "stability/counter/tic_phase.txt", "--unit", "s"],
    }
    position = ["--position", 4027881.755, 306998.708, 4919499.386]
    navigation = ["--nav", pair / "*.16[nglp].gz"]
    found["cggtts"] = ["cggtts", pair / "brux0050.16o.Z", *navigation, *position, "--out", _OUT]
    for stat in ("oadev", "tdev", "totdev", "mtie"):
        found[f"stability {stat}"] = ["stability", phase, "--stat", stat]
    for name in ("metas-ptb-2009", "usno-ptb-2010"):
        found[f"calibrate {name}"] = ["calibrate", THIS_CHECKOUT / f"campaigns/demo/published/{name}.toml"]
    return found


def outcome_of(checkout: Path, arguments: list[object]) -> dict[str, Any]:
    """Returns the command's exit status, its JSON, and the numbers in the files that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out"
        run = run_linkcal(checkout, *(out if argument == _OUT else argument for argument in arguments), "--json")
        if not run.stdout:
            raise SystemExit(f"{checkout}: {run.stderr}")
        written = {}
        for path in sorted(path for path in Path(folder).rglob("*") if path.is_file()):
            lines = (line for line in path.read_text().splitlines() if not line.startswith(("REV DATE", "CKSUM")))
            written[path.name] = [float(number) for line in lines for number in _NUMBER.findall(line)]
        return {"status": run.returncode, "json": json.loads(run.stdout.replace(folder, "")), "files": written}


def departures(before: Any, after: Any, place: str) -> Iterator[str]:
    """Names each value that differs. Texts are for people and may be reworded, so they are not compared."""
    if isinstance(before, dict) and isinstance(after, dict):
        for key, value in before.items():
            yield from departures(value, after.get(key, KeyError), f"{place}.{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, (one, other) in enumerate(zip(before, after, strict=True)):
            yield from departures(one, other, f"{place}[{index}]")
    elif isinstance(before, float) and isinstance(after, float):
        tolerance = _ABSOLUTE_TOLERANCE if abs(before) > 1e-3 else 1e-4 * abs(before) + 1e-20
        if not math.isclose(before, after, rel_tol=_RELATIVE_TOLERANCE, abs_tol=tolerance):
            yield f"{place}: {before} before, {after} now"
    elif before != after and not (isinstance(before, str) and isinstance(after, str)):
        yield f"{place}: {before!r:.60} before, {after!r:.60} now"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the reference data")
    parser.add_argument("commit")
    parser.add_argument("--only", default="", help="only the commands with this word in their name")
    parser.add_argument("--keep", type=Path, help="a folder in which the commit's results are kept for the next run")
    arguments = parser.parse_args()
    differing = 0
    with tempfile.TemporaryDirectory() as folder:
        earlier = unpack_commit(arguments.commit, Path(folder) / "code")
        kept = (arguments.keep or Path(folder)) / arguments.commit
        kept.mkdir(parents=True, exist_ok=True)
        for name, command in commands(arguments.data.resolve()).items():
            if arguments.only not in name:
                continue
            stored = kept / f"{name}.json"
            if not stored.exists():
                stored.write_text(json.dumps(outcome_of(earlier, command)))
            found = list(departures(json.loads(stored.read_text()), outcome_of(THIS_CHECKOUT, command), name))
            print(f"{name}: {len(found)} values differ" if found else f"{name}: the same", *found[:5], sep="\n  ")
            differing += len(found)
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
