"""The demo's link: simulated days after the trip, by GNSS and by a two-way link that is 3.67 ns off."""

from campaigns.models import Link, Receiver, Upload, User
from campaigns.workflow import uploads
from processing.formats.cggtts.writer import write_cggtts
from processing.simulation.scenario import Scenario
from processing.simulation.tracks import simulate_tracks
from processing.simulation.two_way import simulate_two_way

_DAYS = 6
_TWO_WAY_ERROR_NS = -3.67
Files = dict[tuple[str, str], list[tuple[str, bytes]]]  # by laboratory and receiver; two-way files have no receiver


def running_files(scenario: Scenario) -> Files:
    """Returns simulated CGGTTS and two-way files of the first two laboratories, for some days after the trip."""
    sites = (scenario.stays[1].site, scenario.stays[0].site)
    first_mjd = scenario.stays[-1].start_mjd + 10
    files: Files = {}
    for mjd in range(first_mjd, first_mjd + _DAYS):
        day = f"{mjd / 1000:.3f}"
        for site, two_way in zip(sites, simulate_two_way(*sites, mjd, _TWO_WAY_ERROR_NS), strict=True):
            receiver = site.receivers[0]
            cggtts = write_cggtts(simulate_tracks(site, receiver, "GPS:L3P", mjd, 0))
            files.setdefault((site.lab, receiver.code), []).append((f"GZ{receiver.code}{day}", cggtts.encode()))
            files.setdefault((site.lab, ""), []).append((f"TW{site.lab}{day}", two_way.encode()))
    return files


def add_link(actor: User, files: Files) -> None:
    """Creates an agreed link between the two receivers of these files, and uploads the files."""
    a, b = (Receiver.objects.get(laboratory__code=lab, code=code) for lab, code in files if code)
    link = Link.objects.create(
        laboratory_a=a.laboratory, receiver_a=a, laboratory_b=b.laboratory, receiver_b=b, agreed_a=True, agreed_b=True
    )
    for receiver in (a, b):
        lab = receiver.laboratory
        uploads.accept_running(actor, uploads.for_receiver(receiver), files[lab.code, receiver.code])
        for_link = Upload(purpose=Upload.Purpose.LINK, link=link, laboratory=lab)
        uploads.accept_running(actor, for_link, files[lab.code, ""])
