"""Counter readings, wiring pictures and temperature logs at a visit."""

from typing import Any

import numpy as np

from campaigns.models import CounterRun, Restart, Sheet, User, Visit
from campaigns.storage import store
from campaigns.workflow import records
from campaigns.workflow.trips import changing, save_part
from processing.calibration.difference.counter import evaluate_readings
from processing.errors import InputError
from processing.formats.campaign.setup import measured_by
from processing.formats.files.sources import only_file, unpack
from processing.formats.pictures import as_jpeg
from processing.formats.series.reader import read_series_source
from processing.formats.series.temperature import read_temperatures, temperatures_at
from processing.wording import printable


def save_counter_run(
    actor: User, run: CounterRun, name: str, content: bytes, unit: str, column: int | None, seen: str | None
) -> None:
    """Evaluates a file of counter readings and saves the run. The visit's delta t0 and budget lines follow it."""
    series = read_series_source(only_file(unpack(name, content)), column)
    evaluation = evaluate_readings(series, unit)
    run.readings = evaluation.readings
    run.mean_ns = round(evaluation.mean_ns, 4)
    run.jitter_ns = round(evaluation.jitter_ns, 4)
    run.rate_ps_s = round(evaluation.rate_ps_s, 4)
    run.remarks = " ".join(evaluation.warnings)
    run.sha256 = store.put(content)
    with changing(run.campaign, actor) as campaign:
        records.save(actor, run, seen=seen, campaign=campaign)
        follow_counter(actor, Visit.objects.get(pk=run.visit_id))


def follow_counter(actor: User, visit: Visit) -> None:
    """Sets the visit's delta t0 and budget lines from its counter runs. Call it inside `changing`."""
    runs = [run.table for run in visit.counter_runs.all()]
    for key, value in measured_by(runs, visit.restarts.exists()).items():
        setattr(visit, key, value)
    records.save(actor, visit, campaign=visit.campaign, reason="From the counter's readings")


def save_restart(actor: User, restart: Restart) -> None:
    """Saves a restart of the travelling receiver, which changes what the counter runs say about the visit."""
    with changing(restart.campaign, actor) as campaign:
        records.save(actor, restart, campaign=campaign)
        follow_counter(actor, Visit.objects.get(pk=restart.visit_id))


def save_sheet(actor: User, sheet: Sheet, picture: tuple[str, bytes] | None, seen: str | None) -> None:
    """Saves an information sheet. `picture` is the name and content of a new wiring picture."""
    if picture:
        name, content = picture
        sheet.picture_sha256 = store.put(as_jpeg(content, name))
    save_part(actor, sheet, seen)


def checked_log(name: str, content: bytes, column: int | None, visit: Visit) -> dict[str, Any]:
    """Stores a temperature log, and returns what the visit keeps of it."""
    log = read_temperatures(only_file(unpack(name, content), name), column)
    if np.isnan(temperatures_at(log, np.linspace(visit.start_mjd, visit.end_mjd, 2000))).all():
        raise InputError(f"It starts on MJD {log.start_mjd:.2f}, and has no temperature within the visit.", file=name)
    return {"name": printable(name), "sha256": store.put(content), "column": column}
