"""The heavy work on a trip's RINEX files. Offline it is done on the spot; the site gives it to jobs and keeps it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, Protocol

from processing.calibration.results import InputFile
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.schema import CampaignFile
from processing.formats.files.sources import Source
from processing.gnss.products import MissingProducts
from processing.ppp.engine import solve_ppp
from processing.ppp.imported import is_receiver_clock
from processing.ppp.settings import Settings
from processing.ppp.solution import PppSolution
from processing.tracks.raw_differences import RawDifferences, raw_differences

Reader = Callable[[Sequence[str]], Iterable[Source | InputError]]


class NotReady(InputError):
    """The result is not there yet, since a job is still to compute it."""


def level_of_failure(error: InputError) -> Literal["warning", "problem"]:
    """Returns the level of the notice for failed work. What may still come, such as products, is only a warning."""
    if isinstance(error, NotReady | MissingProducts):
        return "warning"
    return "problem"


class RinexWork(Protocol):
    """Gives a trip's evaluation the solutions that need RINEX files."""

    def inputs(self, visit: int, code: str) -> list[InputFile]:
        """Returns the observation files that the trip's reader does not give."""

    def ppp(self, visit: int, code: str, settings: Settings) -> PppSolution:
        """Returns the PPP solution of one receiver at a visit."""

    def raw(self, visit: int, code: str, mask_deg: float) -> RawDifferences:
        """Returns the raw differences of the travelling receiver less this fixed one."""


class OnTheSpot:
    """Does the work of `RinexWork` at once, in this process."""

    def __init__(self, campaign: CampaignFile, read: Reader) -> None:
        self.campaign = campaign
        self.read = read

    def inputs(self, visit: int, code: str) -> list[InputFile]:
        """Returns no files, since the trip's reader gives them all."""
        return []

    def ppp(self, visit: int, code: str, settings: Settings) -> PppSolution:
        """Solves PPP for one receiver at a visit."""
        return solve_ppp(self._observations(visit, code), self._products(visit), settings)

    def raw(self, visit: int, code: str, mask_deg: float) -> RawDifferences:
        """Computes the raw differences of the travelling receiver less this fixed one."""
        a, b = (self._observations(visit, name) for name in (self.campaign.travelling, code))
        dates = self.campaign.visit[visit - 1]
        return raw_differences(a, b, self._products(visit), mask_deg, (dates.start_mjd, dates.end_mjd))

    def _observations(self, visit: int, code: str) -> Iterator[Source | InputError]:
        paths = self.campaign.files_at(visit)[code]
        return (source for source in self.read(paths) if role_of(source) == detect.OBSERVATIONS)

    def _products(self, visit: int) -> Iterator[Source | InputError]:
        """Yields the products of a visit, also those that lie among the receivers' files."""
        yield from self.read([*self.campaign.products, *self.campaign.visit[visit - 1].products])
        paths = [path for receiver_paths in self.campaign.files_at(visit).values() for path in receiver_paths]
        yield from (source for source in self.read(paths) if role_of(source) == "product")


def role_of(source: Source | InputError) -> str:
    """Returns `product`, or the format of a receiver's data.

    What is neither is left for the CGGTTS reader to refuse.
    """
    if isinstance(source, InputError) or not source.content.strip(b"\x00\x1a\xef\xbb\xbf\xff\xfe \t\r\n"):
        return detect.CGGTTS
    kind = detect.format_of(source)
    if kind == detect.OBSERVATIONS or is_receiver_clock(source):
        return kind
    return "product" if kind in detect.PRODUCTS else detect.CGGTTS
