"""A simulated trip as the files that laboratories would bring, and its campaign file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from processing.formats.campaign.schema import (
    CampaignFile,
    DatedDelays,
    FixedReceiver,
    NamedLaboratory,
    RegisteredReceiver,
    Visit,
)
from processing.formats.campaign.toml import write_campaign
from processing.formats.cggtts.writer import file_name, write_cggtts
from processing.formats.files.sources import Source
from processing.formats.rinex.observation_writer import write_observations
from processing.physics.delays import ANY_SIGNAL
from processing.physics.signals import system_of
from processing.simulation.navigation import navigation_file
from processing.simulation.observations import simulate_observations
from processing.simulation.products import ANTENNA, ANTEX_NAME, antex_file, product_files
from processing.simulation.scenario import Receiver, Scenario, Stay
from processing.simulation.tracks import antenna_position_m, simulate_tracks


@dataclass(frozen=True)
class SimulatedTrip:
    """A scenario with the campaign file and the data files that were simulated from it."""

    scenario: Scenario
    campaign: CampaignFile
    files: dict[str, bytes]  # by path, which is `visit/receiver/name`

    def read(self, folders: Sequence[str]) -> Iterator[Source]:
        """Yields the files in these folders. It is a reader for `evaluate_trip` that needs no disk."""
        for path, content in self.files.items():
            if path.rpartition("/")[0] in folders:
                yield Source(path, content, content)

    def write(self, folder: Path) -> Path:
        """Writes all files into the folder, and returns the path of the campaign file."""
        for path, content in (self.files | {"campaign.toml": write_campaign(self.campaign).encode()}).items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
        return folder / "campaign.toml"


def simulate_trip(scenario: Scenario, seed: int = 0) -> SimulatedTrip:
    """Returns the scenario's CGGTTS files and its campaign file."""
    files: dict[str, bytes] = {}
    visits = []
    register = {scenario.travelling.code: _registered(scenario.travelling, scenario.stays[0], fixed=False)}
    for number, stay in enumerate(scenario.stays, 1):
        folder = f"{number}-{stay.site.lab}"
        for receiver in _receivers_at(scenario, stay):
            register.setdefault(receiver.code, _registered(receiver, stay, fixed=True))
            files |= _cggtts_files(stay, receiver, folder, seed)
        visits.append(_visit(stay, scenario.travelling, folder))
    labs = dict.fromkeys(visit.lab for visit in visits)
    campaign = CampaignFile(
        name=scenario.name,
        travelling=scenario.travelling.code,
        travelling_counter=scenario.travelling_counter,
        simulated=True,
        laboratory=tuple(NamedLaboratory(code=lab, name="Simulated laboratory") for lab in labs),
        receiver=tuple(register.values()),
        visit=tuple(visits),
    )
    return SimulatedTrip(scenario, campaign, files)


def _cggtts_files(stay: Stay, receiver: Receiver, folder: str, seed: int) -> dict[str, bytes]:
    files = {}
    for mjd in range(stay.start_mjd, stay.start_mjd + stay.days):
        for signal in receiver.signals:
            text = write_cggtts(simulate_tracks(stay.site, receiver, signal, mjd, seed))
            files[f"{folder}/{receiver.code}/{file_name(receiver.code, signal, mjd)}"] = text.encode()
    return files


def _visit(stay: Stay, travelling: Receiver, folder: str) -> Visit:
    receivers = [FixedReceiver(code=fixed.code, files=(f"{folder}/{fixed.code}",)) for fixed in stay.site.receivers]
    visit = Visit(
        lab=stay.site.lab,
        start_mjd=stay.start_mjd,
        end_mjd=stay.start_mjd + stay.days,
        ref_delay_ns=stay.delta_t0_ns + stay.delta_t0_error_ns,
        travelling_files=(f"{folder}/{travelling.code}",),
        receiver=tuple(receivers),
    )
    return visit.model_copy(update=stay.measured_ns)


def rinex_files(
    scenario: Scenario, seed: int = 0, interval_s: int = 300, systems: tuple[str, ...] = ("GPS",)
) -> dict[str, bytes]:
    """Returns files by path: observations in the receivers' folders, and what PPP and CGGTTS need in `products`."""
    files = {f"products/{ANTEX_NAME}": antex_file()}
    for number, stay in enumerate(scenario.stays, 1):
        days_mjd = range(stay.start_mjd, stay.start_mjd + stay.days)
        for mjd in [*days_mjd, days_mjd.stop]:
            files |= {f"products/{name}": content for name, content in product_files(mjd, systems=systems).items()}
        files |= {f"products/SIM_{mjd}_MN.rnx": navigation_file(mjd, systems) for mjd in days_mjd}
        for receiver in _receivers_at(scenario, stay):
            receiver = replace(receiver, signals=tuple(name for name in receiver.signals if system_of(name) in systems))
            for mjd in days_mjd:
                observations = simulate_observations(stay.site, receiver, mjd, seed, interval_s)
                text = write_observations(observations, "SIMULATED DATA")
                files[f"{number}-{stay.site.lab}/{receiver.code}/{receiver.code}_{mjd}.rnx"] = text.encode()
    return files


def with_rinex(trip: SimulatedTrip, seed: int = 0, keep_cggtts: bool = True, **options: Any) -> SimulatedTrip:
    """Returns the trip with RINEX files and products added. The `options` are those of `rinex_files`."""
    files = (trip.files if keep_cggtts else {}) | rinex_files(trip.scenario, seed, **options)
    return SimulatedTrip(trip.scenario, trip.campaign.model_copy(update={"products": ("products",)}), files)


def _receivers_at(scenario: Scenario, stay: Stay) -> list[Receiver]:
    """Returns the travelling receiver as it is during this stay, and then the site's own receivers."""
    true_delays = replace(scenario.travelling.true, ref_ns={ANY_SIGNAL: stay.delta_t0_ns - stay.delay_change_ns})
    error_m = stay.position_error_m or scenario.travelling.position_error_m
    return [replace(scenario.travelling, true=true_delays, position_error_m=error_m), *stay.site.receivers]


def _registered(receiver: Receiver, stay: Stay, fixed: bool) -> RegisteredReceiver:
    header = receiver.header
    delays = DatedDelays(
        from_mjd=stay.start_mjd - 900,
        int_ns=dict(header.stated_ns) if header.kind == "INT" else {},
        cab_ns=header.cab_ns.get(ANY_SIGNAL),
        ref_ns=header.ref_ns.get(ANY_SIGNAL),
        cal_id=header.cal_id,
    )
    return RegisteredReceiver(
        code=receiver.code,
        model="Simulated receiver",
        antenna=" ".join(ANTENNA.split()),
        phase_centre_m=antenna_position_m(stay.site, receiver).round(3).tolist() if fixed else None,
        delays=(delays,) if header.kind == "INT" else (),
    )
