"""The simulated files that both the release and the present code are given."""

from dataclasses import replace

import tomli_w

from processing.formats.cggtts.writer import file_name, write_cggtts
from processing.formats.rinex.observation_writer import write_observations
from processing.simulation.examples import three_laboratories
from processing.simulation.observations import simulate_observations
from processing.simulation.tracks import simulate_tracks
from processing.simulation.trip import simulate_trip, with_rinex
from processing.simulation.two_way import simulate_two_way

SIGNAL = "GPS:L3P"
LINK_DAYS_MJD = range(60750, 60753)


def small_scenario(days):
    """Returns a trip from SIMA to SIMB and back, with GPS alone and one fixed receiver at each laboratory."""
    example = three_laboratories(days=days)
    stays = []
    for stay in (example.stays[0], example.stays[1], example.stays[3]):
        receiver = replace(stay.site.receivers[0], signals=(SIGNAL,))
        stays.append(replace(stay, site=replace(stay.site, receivers=(receiver,))))
    return replace(example, travelling=replace(example.travelling, signals=(SIGNAL,)), stays=tuple(stays))


def with_wrong_coordinates(scenario):
    """Returns the trip with a fault at SIMB, so that its results have a finding."""
    home, away, back = scenario.stays
    return replace(scenario, stays=(home, replace(away, position_error_m=(0, 0, 1.5)), back))


def write_trip(trip, folder):
    """Leaves defaults out of the campaign file, since the release refuses the keys that came after it."""
    keys = trip.campaign.model_dump(mode="json", exclude_defaults=True)
    trip.write(folder).write_text(tomli_w.dumps(keys))


def write_link_files(folder):
    """Writes days after the trip: tracks in a folder for each receiver, two-way files in one for each laboratory."""
    home, away, _ = (stay.site for stay in small_scenario(days=1).stays)
    texts = {}
    for mjd in LINK_DAYS_MJD:
        for site, two_way in zip((away, home), simulate_two_way(away, home, mjd, error_ns=-3.67), strict=True):
            [receiver] = site.receivers
            tracks = simulate_tracks(site, receiver, SIGNAL, mjd, seed=0)
            texts[folder / receiver.code / file_name(receiver.code, SIGNAL, mjd)] = write_cggtts(tracks)
            texts[folder / site.lab / f"TW{site.lab}{mjd / 1000:.3f}"] = two_way
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def write_site_inputs(folder):
    scenario = small_scenario(days=4)
    write_trip(simulate_trip(scenario), folder / "approved")
    draft = replace(with_wrong_coordinates(small_scenario(days=1)), name="Simulated draft")
    write_trip(simulate_trip(draft), folder / "draft")
    write_link_files(folder / "link")


def write_command_inputs(folder):
    scenario = with_wrong_coordinates(small_scenario(days=1))
    write_trip(with_rinex(simulate_trip(scenario)), folder / "trip")
    write_trip(simulate_trip(scenario), folder / "tracks")
    write_link_files(folder / "link")
    home = scenario.stays[0]
    observations = simulate_observations(home.site, home.site.receivers[0], home.start_mjd, 0, 30)
    (folder / "30s.rnx").write_text(write_observations(observations))
    for name, period in (("series", 7), ("other-series", 5)):
        (folder / name).write_text("".join(f"{home.start_mjd + n / 288:.8f} {n % period}\n" for n in range(280)))
    temperatures = (f"{home.start_mjd + n / 48:.8f} {20 + n % 9}\n" for n in range(49))
    (folder / "temperature").write_text("".join(temperatures))
