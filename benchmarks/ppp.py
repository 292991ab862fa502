"""`linkcal ppp` against RTKLIB's rnx2rtkp and the first release, and how its cost grows with the span.

    python -m benchmarks.ppp REFERENCE_DATA

It needs Debian's rtklib. All run as whole processes on the same uncompressed day of ESBC: GPS, 30 s.
"""

import compileall
import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import hatanaka

from benchmarks.checkouts import FIRST_RELEASE, copy_of_this_checkout, has_commit, run_linkcal, unpack_commit
from benchmarks.timing import best_times_s
from processing.formats.rinex.observation_writer import write_observations
from processing.simulation.examples import three_laboratories
from processing.simulation.observations import simulate_observations
from processing.simulation.products import ANTEX_NAME, antex_file, product_files

LINKCAL = [str(Path(sys.executable).parent / "linkcal"), "ppp"]
RTKLIB_OPTIONS = """pos1-posmode=ppp-static
pos1-frequency=l1+2
pos1-soltype=combined
pos1-elmask=10
pos1-tidecorr=on
pos1-ionoopt=dual-freq
pos1-tropopt=est-ztd
pos1-sateph=precise
pos1-posopt1=on
pos1-posopt2=on
pos1-posopt3=on
pos1-navsys=1
pos2-armode=off
out-solformat=xyz
ant1-anttype=*
file-satantfile=models.atx
file-rcvantfile=models.atx
"""
ESBC_FILES = {
    "day.rnx": "esbc-2020/ESBC*MO.crx.gz",
    "navigation.rnx": "esbc-2020/ESBC*MN.rnx.gz",
    "before.sp3": "esbc-2020/*20201760000*SP3.gz",
    "orbits.sp3": "esbc-2020/*20201770000*SP3.gz",
    "clocks.clk": "esbc-2020/*CLK.gz",
    "models.atx": "models/igs14_2134.atx.gz",
}


def run(command: list[str], folder: Path) -> tuple[float, float]:
    """Seconds, and the peak memory in GB."""
    # An installed package comes with its byte code; in a checkout the first turn writes it.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start_s = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed.")
    return time.perf_counter() - start_s, usage.ru_maxrss * 1024 / 1e9


def against_rtklib(data: Path, folder: Path) -> None:
    for name, pattern in ESBC_FILES.items():
        content = gzip.decompress(next((data / "gnss").glob(pattern)).read_bytes())
        (folder / name).write_bytes(hatanaka.crx2rnx(content) if name == "day.rnx" else content)
    (folder / "rtklib.conf").write_text(RTKLIB_OPTIONS)
    products = ["before.sp3", "orbits.sp3", "clocks.clk"]
    ours = [*LINKCAL, "day.rnx", "--products", *products, "models.atx", "--out", "clock.csv"]
    peer = ["rnx2rtkp", "-k", "rtklib.conf", "-o", "rtklib.pos", "day.rnx", "navigation.rnx", *products]
    ours_s, peer_s = best_times_s(lambda: run(ours, folder), lambda: run(peer, folder), rounds=3)
    epochs = [
        sum(line[0].isdigit() for line in (folder / name).read_text().splitlines())
        for name in ("clock.csv", "rtklib.pos")
    ]
    print(f"ESBC, real, {epochs[0]} and {epochs[1]} epochs solved")
    print(f"  Linkcal {ours_s:.2f} s, rnx2rtkp {peer_s:.2f} s: {peer_s / ours_s:.1f} times as fast")


def against_the_release(folder: Path) -> None:
    """Times the day that `against_rtklib` has written into the folder."""
    if not has_commit(FIRST_RELEASE):
        print(f"  The git history does not reach the release {FIRST_RELEASE[:7]}.")
        return
    release = unpack_commit(FIRST_RELEASE, folder / "release")
    current = copy_of_this_checkout(folder / "current")
    for checkout in (release, current):
        compileall.compile_dir(checkout, quiet=1)
    products = [folder / name for name in ("before.sp3", "orbits.sp3", "clocks.clk", "models.atx")]
    arguments = ["ppp", folder / "day.rnx", "--products", *products, "--out", folder / "clock.csv"]
    before_s, now_s = best_times_s(
        lambda: run_linkcal(release, *arguments).check_returncode(),
        lambda: run_linkcal(current, *arguments).check_returncode(),
    )
    print(f"  Linkcal {now_s:.2f} s, release {before_s:.2f} s: {before_s / now_s:.2f} times as fast")


def with_the_span(folder: Path) -> None:
    site = three_laboratories().stays[0].site
    receiver, first_mjd = site.receivers[1], 60700
    (folder / ANTEX_NAME).write_bytes(antex_file())
    for day in range(31):
        (folder / f"day{day}").mkdir()
        for name, content in product_files(first_mjd + day, 30, ("GPS",)).items():
            (folder / f"day{day}" / name).write_bytes(content)
        (folder / f"{day}.rnx").write_text(
            write_observations(simulate_observations(site, receiver, first_mjd + day, 0))
        )
    found = {}
    for days in (3, 30):
        products = [ANTEX_NAME, *(f"day{day}" for day in range(days + 1))]
        command = [*LINKCAL, *(f"{day}.rnx" for day in range(days)), "--products", *products, "--out", "clock.csv"]
        found[days] = min(run(command, folder) for _ in range(2))
    print("Simulated GPS days at 30 s, as one batch")
    print(
        f"  3 days {found[3][0]:.1f} s, 30 days {found[30][0]:.1f} s in {found[30][1]:.2f} GB: "
        f"{found[30][0] / found[3][0]:.1f} times as long"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        against_rtklib(Path(sys.argv[1]), Path(scratch))
        against_the_release(Path(scratch))
        with_the_span(Path(scratch))
