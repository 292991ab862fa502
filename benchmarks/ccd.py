"""Times `linkcal ccd` on 30 days of a pair, as a whole process, here and in the first release.

    python -m benchmarks.ccd [REFERENCE_DATA]

With the reference data, the two real days of the CEPNT pair are repeated under later dates. Without them the 30 days
are simulated.
"""

import argparse
import compileall
import resource
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import processing
from benchmarks.checkouts import FIRST_RELEASE, copy_of_this_checkout, has_commit, run_linkcal, unpack_commit
from benchmarks.timing import best_times_s
from processing.formats.cggtts.writer import write_cggtts
from processing.physics.timescales import DAY_S
from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip

_DAYS = 30
_LEAST_SPEED_UP = 2.0


@dataclass
class TimedCommand:
    """A command of one checkout, which notes the CPU time of each of its runs."""

    checkout: Path
    arguments: list[object]
    cpu_times_s: list[float] = field(default_factory=list)

    def run(self) -> None:
        """Runs the command once, and stops the benchmark if it fails."""
        before_s = _cpu_time_of_children_s()
        process = run_linkcal(self.checkout, *self.arguments)
        self.cpu_times_s.append(_cpu_time_of_children_s() - before_s)
        if process.returncode != 0:
            raise SystemExit(f"{self.checkout}: {process.stderr}")


def _cpu_time_of_children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def write_repeated_days(paths: list[Path], folder: Path) -> Path:
    """Writes 30 daily files into the folder, by repeating these consecutive days, and returns the folder."""
    folder.mkdir()
    days = [processing.read_cggtts(path).tracks for path in paths]
    for day in range(_DAYS):
        repetition, index = divmod(day, len(days))
        tracks = days[index]
        later = replace(tracks, start_utc_s=tracks.start_utc_s + repetition * len(days) * DAY_S)
        (folder / f"day{day:02d}").write_text(write_cggtts(later))
    return folder


def real_pair(reference_data: Path, folder: Path) -> list[object]:
    """Writes 30 days of the CEPNT pair, and returns the arguments that name their files."""
    cepnt = reference_data / "cggtts" / "cepnt"
    a = write_repeated_days(sorted(cepnt.glob("GZTF01*")), folder / "a")
    b = write_repeated_days(sorted(cepnt.glob("GZTF02*")), folder / "b")
    return ["--a", a, "--b", b]


def simulated_pair(folder: Path) -> list[object]:
    """Writes 30 days of a simulated pair, and returns the arguments that name their files."""
    scenario = three_laboratories(days=_DAYS)
    visit_abroad = replace(scenario, stays=scenario.stays[1:2])
    simulate_trip(visit_abroad).write(folder)
    return ["--a", folder / "*/TRAV/GZ*", "--b", folder / "*/SB01/GZ*"]


def speed_up(release: Path, current: Path, arguments: list[object]) -> float:
    """Prints the best times of both checkouts, and returns the ratio of their wall times."""
    before = TimedCommand(release, arguments)
    now = TimedCommand(current, arguments)
    before_s, now_s = best_times_s(before.run, now.run, rounds=5)
    _print_times("wall", before_s, now_s)
    _print_times("CPU", min(before.cpu_times_s), min(now.cpu_times_s))
    return before_s / now_s


def _print_times(kind: str, before_s: float, now_s: float) -> None:
    print(f"  {kind:<4} {now_s:.3f} s, release {before_s:.3f} s: {before_s / now_s:.1f} times as fast")


def main() -> int:
    """Returns the exit status, which is 1 if the command is not twice as fast as the release's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the folder of the reference data")
    reference_data = parser.parse_args().data
    if not has_commit(FIRST_RELEASE):
        raise SystemExit(f"The git history does not reach the release {FIRST_RELEASE[:7]}.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        release = unpack_commit(FIRST_RELEASE, folder / "release")
        current = copy_of_this_checkout(folder / "current")
        # An installed package has its .pyc files. Without them, each run would spend its time compiling.
        for checkout in (release, current):
            compileall.compile_dir(checkout, quiet=1)

        if reference_data:
            print(f"{_DAYS} days of the CEPNT pair (two real days, repeated), against release {FIRST_RELEASE[:7]}")
            pair = real_pair(reference_data, folder)
        else:
            print(f"{_DAYS} days of a simulated pair, against release {FIRST_RELEASE[:7]}")
            pair = simulated_pair(folder / "trip")
        print("linkcal ccd")
        as_table = speed_up(release, current, ["ccd", *pair])
        print("linkcal ccd --json")
        as_json = speed_up(release, current, ["ccd", *pair, "--json"])
    return 0 if min(as_table, as_json) >= _LEAST_SPEED_UP else 1


if __name__ == "__main__":
    sys.exit(main())
