"""The heavy work on a trip's RINEX files. Offline it is done on the spot; the site gives it to jobs and keeps it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

from processing.calibration.results import InputFile
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.schema import CampaignFile
from processing.formats.files.sources import Source
from processing.ppp.engine import solve_ppp
from processing.ppp.imported import is_receiver_clock
from processing.ppp.settings import Settings
from processing.ppp.solution import PppSolution
from processing.tracks.raw_differences import RawDifferences, raw_differences

Reader = Callable[[Sequence[str]], Iterable[Source | InputError]]


class NotReady(InputError):
    """A job is still to do it."""


class RinexWork(Protocol):
    def inputs(self, visit: int, code: str) -> list[InputFile]:
        """The observation files that the trip's reader does not give."""

    def ppp(self, visit: int, code: str, settings: Settings) -> PppSolution: ...

    def raw(self, visit: int, code: str, mask_deg: float) -> RawDifferences:
        """The travelling receiver less this fixed one."""


class OnTheSpot:
    def __init__(self, campaign: CampaignFile, read: Reader) -> None:
        self.campaign, self.read = campaign, read

    def inputs(self, visit: int, code: str) -> list[InputFile]:
        return []

    def ppp(self, visit: int, code: str, settings: Settings) -> PppSolution:
        return solve_ppp(self._observations(visit, code), self._products(visit), settings)

    def raw(self, visit: int, code: str, mask_deg: float) -> RawDifferences:
        a, b = (self._observations(visit, name) for name in (self.campaign.travelling, code))
        own = self.campaign.visit[visit - 1]
        return raw_differences(a, b, self._products(visit), mask_deg, (own.start_mjd, own.end_mjd))

    def _observations(self, visit: int, code: str) -> Iterator[Source | InputError]:
        paths = self.campaign.files_at(visit)[code]
        return (source for source in self.read(paths) if role_of(source) == detect.OBSERVATIONS)

    def _products(self, visit: int) -> Iterator[Source | InputError]:
        """Those that lie among the receivers' files count too."""
        yield from self.read([*self.campaign.products, *self.campaign.visit[visit - 1].products])
        paths = [path for own in self.campaign.files_at(visit).values() for path in own]
        yield from (source for source in self.read(paths) if role_of(source) == "product")


def role_of(source: Source | InputError) -> str:
    """`product`, or the format of a receiver's data. What is neither is left for the CGGTTS reader to refuse."""
    if isinstance(source, InputError) or not source.content.strip(b"\x00\x1a\xef\xbb\xbf\xff\xfe \t\r\n"):
        return detect.CGGTTS
    kind = detect.format_of(source)
    if kind == detect.OBSERVATIONS or is_receiver_clock(source):
        return kind
    return "product" if kind in detect.PRODUCTS else detect.CGGTTS
