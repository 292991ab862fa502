"""CGGTTS reading against pycggtts, and TDEV against allantools.

    python -m benchmarks.reading_and_tdev [FOLDER OF CGGTTS 2E FILES]

Without a folder it reads simulated files.
"""

import sys
import tempfile
from pathlib import Path

import allantools
import numpy as np
import pycggtts

import processing
from benchmarks.timing import best_times_s
from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip


def peer_tracks(path: Path) -> int:
    with path.open("rb") as file:
        return len(pycggtts.load(file).tracks)


def peer_reads(path: Path) -> bool:
    try:
        return peer_tracks(path) == len(processing.read_cggtts(path).tracks)
    except Exception:  # it refuses versions 01 and 02, in various ways
        return False


def reading(folder: Path, kind: str) -> None:
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file() and peer_reads(path)]
    ours_s, peer_s = best_times_s(
        lambda: [processing.read_cggtts(path) for path in paths], lambda: [peer_tracks(path) for path in paths]
    )
    print(f"CGGTTS, {len(paths)} {kind} files that both read whole, {sum(map(peer_tracks, paths))} tracks")
    print(f"  Linkcal {ours_s:.3f} s, pycggtts {peer_s:.3f} s: {peer_s / ours_s:.1f} times as fast")


def tdev() -> None:
    phase = np.random.default_rng(0).normal(size=1_000_000).cumsum()
    taus_s, peer_values, *_ = allantools.tdev(phase, taus="octave")
    ours = processing.deviation(phase, "tdev")
    np.testing.assert_allclose([(point.tau_s, point.value) for point in ours], np.c_[taus_s, peer_values], rtol=1e-8)
    ours_s, peer_s = best_times_s(
        lambda: processing.deviation(phase, "tdev"), lambda: allantools.tdev(phase, taus="octave")
    )
    print(f"TDEV, a million simulated points at {len(ours)} taus; ours with noise types and confidence limits")
    print(f"  Linkcal {ours_s:.3f} s, allantools {peer_s:.3f} s: {peer_s / ours_s:.1f} times as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if len(sys.argv) > 1:
            reading(Path(sys.argv[1]), "real")
        else:
            reading(simulate_trip(three_laboratories(days=2)).write(Path(scratch)).parent, "simulated")
    tdev()
