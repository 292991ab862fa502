"""The columns of a track line, as a table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple


class Column(NamedTuple):
    """One column of a track line. Its width is in characters, without the blank that follows it."""

    name: str
    width: int
    field: str = ""  # of `Tracks`; empty for a column that is not kept as a number
    per_unit: int = 1  # how many written units make one unit of the field: 10 for 0.1 ns
    signed: bool = False


_ALWAYS = (
    Column("SAT", 3),
    Column("CL", 2),
    Column("MJD", 5),
    Column("STTIME", 6),
    Column("TRKL", 4, "length_s"),
    Column("ELV", 3, "elevation_deg", 10),
    Column("AZTH", 4, "azimuth_deg", 10),
    Column("REFSV", 11, "refsv_ns", 10, signed=True),
    Column("SRSV", 6, "srsv_ps_s", 10, signed=True),
    Column("REFSYS", 11, "refsys_ns", 10, signed=True),
    Column("SRSYS", 6, "srsys_ps_s", 10, signed=True),
    Column("DSG", 4, "dsg_ns", 10),
    Column("IOE", 3, "ioe"),
    Column("MDTR", 4, "mdtr_ns", 10),
    Column("SMDT", 4, "smdt_ps_s", 10, signed=True),
    Column("MDIO", 4, "mdio_ns", 10),
    Column("SMDI", 4, "smdi_ps_s", 10, signed=True),
)
_MEASURED_IONOSPHERE = (
    Column("MSIO", 4, "msio_ns", 10),
    Column("SMSI", 4, "smsi_ps_s", 10, signed=True),
    Column("ISG", 3, "isg_ns", 10),
)
_SIGNAL = (Column("FR", 2, "frequency_channel"), Column("HC", 2, "hardware_channel"), Column("FRC", 3))
ALL_COLUMNS = _ALWAYS + _MEASURED_IONOSPHERE + _SIGNAL
KEPT_COLUMNS = tuple(column for column in ALL_COLUMNS if column.field)


@dataclass(frozen=True)
class Layout:
    """The optional columns that a file has, from which the place of every column follows."""

    has_msio: bool
    has_frc: bool
    has_checksum: bool = True

    @classmethod
    def from_names(cls, line: str) -> "Layout":
        """Returns the layout that a file's line of column names announces."""
        names = line.upper().split()
        return cls(has_msio="MSIO" in names, has_frc="FRC" in names, has_checksum="CK" in names)

    def shorter(self) -> list["Layout"]:
        """Returns the layouts with fewer columns, to try where the names list columns that the lines lack."""
        options = [
            replace(self, has_msio=False),
            replace(self, has_frc=False),
            replace(self, has_msio=False, has_frc=False),
        ]
        return [option for option in dict.fromkeys(options) if option != self]

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """Returns the columns from left to right, without the checksum."""
        columns = list(_ALWAYS)
        if self.has_msio:
            columns += _MEASURED_IONOSPHERE
        if self.has_frc:
            columns += _SIGNAL
        return tuple(columns)

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Returns where each column lies in a line, by its name."""
        slices = {}
        start = 0
        for column in self.columns:
            slices[column.name] = slice(start, start + column.width)
            start += column.width + 1
        return slices

    @cached_property
    def checksum_at(self) -> int:
        """Returns where CK starts, which is after the blank that follows the last column."""
        return sum(column.width + 1 for column in self.columns)
