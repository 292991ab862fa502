"""A large site against one a tenth of its size; many uploaders; two workers against one; a million points.

python -m benchmarks.load

It starts its own servers on loopback, and needs Chromium. The data are simulated.
"""

import json
import shutil
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.request import Request, urlopen

import numpy as np
from playwright.sync_api import sync_playwright

from tests.faults.rig import Rig

_ROOT = str(Path(__file__).parents[1])


def call(rig: Rig, function: str) -> str:
    return str(
        rig.site.python(f"import sys; sys.path.append({_ROOT!r}); from benchmarks import filling; filling.{function}")
    )


def page_times_ms(rig: Rig, session: str, page: str) -> list[float]:
    times_ms = []
    for _ in range(41):
        start_s = time.perf_counter()
        with urlopen(Request(rig.site.url + page, headers={"Cookie": f"sessionid={session}"})) as response:
            response.read()
        times_ms.append(1000 * (time.perf_counter() - start_s))
    return times_ms[1:]


def million_points(rig: Rig, session: str) -> None:
    call(rig, "million_points()")
    clock = "document.querySelector('[data-figure=clock]')"
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
        page.context.add_cookies([{"name": "sessionid", "value": session, "url": rig.site.url}])
        start_s = time.perf_counter()
        page.goto(f"{rig.site.url}/ppp/1/")
        page.locator("[data-figure=mdev] .scatterlayer path").first.wait_for(state="attached")
        drawn_s = time.perf_counter() - start_s
        points, highest_ns = page.evaluate(f"[{clock}.data[0].y.length, Math.max(...{clock}.data[0].y)]")
        start_s = time.perf_counter()
        with page.expect_response("**/figures.json?view=*"):
            page.evaluate(
                f"Plotly.relayout({clock}, {{'xaxis.range[0]': 60707.56, 'xaxis.range[1]': 60707.58}}).then(() => 0)"
            )
            zoomed_s = time.perf_counter() - start_s
        print(
            f"A million points: drawn in {drawn_s:.1f} s as {points}, the highest {highest_ns:g} ns of 50; "
            f"a zoom takes {zoomed_s:.2f} s, and its full detail {time.perf_counter() - start_s:.1f} s"
        )


def pages(folder: Path) -> None:
    found: dict[str, list[tuple[float, int]]] = {}
    for laboratories, trips in ((10, 20), (100, 200)):
        (own := folder / str(trips)).mkdir()
        with Rig(own, with_services=False, workers=0) as rig:
            filled = json.loads(call(rig, f"fill({laboratories}, {trips})"))
            print(f"{laboratories} laboratories, {trips} trips, {filled['files']} files")
            for page, queries in filled["queries"].items():
                found.setdefault(page, []).append(
                    (float(np.percentile(page_times_ms(rig, filled["session"], page), 95)), queries)
                )
            if trips == 200:
                million_points(rig, filled["session"])
    for page, ((small_ms, few), (large_ms, many)) in found.items():
        print(
            f"  {page:<20} 95 % within {small_ms:4.0f} and {large_ms:4.0f} ms, ratio {large_ms / small_ms:.1f}; {few} "
            f"and {many} queries"
        )


def uploaders(folder: Path) -> None:
    for name, with_services in (("embedded", False), ("PostgreSQL and Redis", True)):
        (own := folder / name).mkdir()
        with Rig(own, with_services, workers=2, LINKCAL_JOB_LEASE_S="30") as rig, ThreadPoolExecutor(20) as pool:
            answers = Counter(pool.map(lambda _: rig.upload(members=3).status_code, range(200)))
            print(f"20 uploaders at once, {name}: answers {dict(answers)}, then {rig.account()}")


def workers(folder: Path) -> None:
    seconds = []
    for count in (1, 2):
        (own := folder / f"workers-{count}").mkdir()
        with Rig(own, with_services=True, workers=0, LINKCAL_JOB_LEASE_S="30") as rig:
            call(rig, "queue_ppp(30)")
            rig.workers = count
            rig.kill_server()
            ended = (
                "SELECT extract(epoch FROM ended_at) FROM campaigns_job WHERE kind = 'solve' AND state = 'done' "
                "ORDER BY 1"
            )
            for _ in range(600):
                if len(rig.rows(ended)) == 30:
                    break
                time.sleep(1)
            ends_s = [float(end_s) for (end_s,) in rig.rows(ended)]
            seconds.append(ends_s[-1] - ends_s[1])  # from when each worker has loaded its code
    print(
        f"28 PPP days: one worker {seconds[0]:.1f} s, two {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.2f} times as "
        "fast"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (pages, uploaders, workers):
            part(Path(scratch))
