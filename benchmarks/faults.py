"""200 uploads, each a job, while workers, the server, Redis and PostgreSQL are killed at random. All on loopback.

python -m benchmarks.faults
"""

import tempfile
from pathlib import Path

from tests.faults.rig import Rig, random_kills

if __name__ == "__main__":
    for name, with_services in (("Embedded", False), ("PostgreSQL and Redis", True)):
        with tempfile.TemporaryDirectory() as scratch, Rig(Path(scratch), with_services, workers=2) as rig:
            kills = random_kills(rig, 200)
            account = rig.account()
            [(jobs, repeated)] = rig.rows(
                "SELECT count(*), count(CASE WHEN attempts > 1 THEN 1 END) FROM campaigns_job"
            )
            print(
                f"{name}: {len(rig.accepted)} uploads, {jobs} jobs, {kills} kills, {repeated} jobs tried again: "
                f"{account}"
            )
