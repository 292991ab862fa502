"""Which tracks are good enough to use."""

from dataclasses import dataclass

import numpy as np

from processing.errors import InputError
from processing.formats.cggtts.tracks import Tracks
from processing.numerics.arrays import Flags


@dataclass(frozen=True)
class Filters:
    """The limits that a track must keep to be used."""

    mask_deg: float = 10.0
    min_track_s: float = 750.0
    max_dsg_ns: float = 20.0
    keep_wild_tracks: bool = False  # true gives the plain method of the thesis

    def __post_init__(self) -> None:
        if not 0 <= self.mask_deg < 90:
            raise InputError(f"The elevation mask must be from 0 to below 90 degrees, not {self.mask_deg:g}.")
        if not (self.min_track_s >= 0 and self.max_dsg_ns > 0):
            raise InputError("The shortest track and the largest DSG must be positive.")

    def failures(self, tracks: Tracks) -> dict[str, Flags]:
        """Returns, for each rule, which tracks of one receiver and signal fail it."""
        # Some single-frequency receivers write the MSIO column and never a value in it.
        msio_filled = tracks.has_msio_column & np.isnan(tracks.msio_ns) & (not np.isnan(tracks.msio_ns).all())
        return {
            "fill_value": np.isnan(tracks.refsys_ns) | np.isnan(tracks.dsg_ns) | msio_filled,
            "elevation": np.nan_to_num(tracks.elevation_deg) < self.mask_deg,
            "track_length": np.nan_to_num(tracks.length_s) < self.min_track_s,
            "dsg": tracks.dsg_ns > self.max_dsg_ns,
        }

    def rule_texts(self) -> dict[str, str]:
        """Returns, for each rule, the words that follow a count of tracks: "shorter than 750 s"."""
        return {
            "fill_value": "with a fill value",
            "elevation": f"below the elevation mask of {self.mask_deg:g} degrees",
            "track_length": f"shorter than {self.min_track_s:g} s",
            "dsg": f"with DSG above {self.max_dsg_ns:g} ns",
        }
