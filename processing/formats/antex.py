"""ANTEX 1.4 antenna models. The file is only indexed; an antenna is read when it is asked for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source
from processing.formats.fixed_width import numbers_in, plain_bytes
from processing.formats.rinex.observation_writer import calendar_fields, labelled
from processing.physics.antennas import Antenna, Pattern
from processing.physics.gnss_time import parse_epoch_ns

MODEL_NAME = re.compile(r"\b(IG[SR]\w{2})(?:_(\d{4}))?", re.I)  # IGS14_2134: the family, and the GPS week
_TYPE_LABEL = b"TYPE / SERIAL NO"


@dataclass(frozen=True, eq=False)
class Antex:
    """An ANTEX file, with an index of its antennas."""

    name: str
    family: str  # such as IGS20; empty where the file does not say
    week: int  # of its latest entry; 0 likewise
    content: bytes
    satellites: dict[str, list[int]]  # where each entry starts, by PRN
    receivers: dict[tuple[str, str, str], int]  # by type, radome and serial number
    warnings: tuple[str, ...]
    _read: dict[int, Antenna] = field(default_factory=dict)

    def satellite_antenna(self, satellite: str, at_ns: int) -> Antenna | None:
        """Returns the antenna of the satellite that had this PRN at that time, or None."""
        for start in reversed(self.satellites.get(satellite, [])):  # the latest entries are the likeliest
            if start not in self._read:
                self._read[start] = self._antenna(start)
            antenna = self._read[start]
            if antenna.valid_from_ns <= at_ns <= antenna.valid_until_ns:
                return antenna
        return None

    def receiver_antenna(self, kind: str, radome: str, serial: str = "") -> Antenna | None:
        """Returns the antenna of this type, radome and serial number, or None. A type's mean has no serial number."""
        start = self.receivers.get((kind, radome, serial))
        return None if start is None else self._antenna(start)

    def _antenna(self, start: int) -> Antenna:
        block = self.content[start : self.content.find(b"END OF ANTENNA", start)].decode("latin-1")
        try:
            return _parse(block)
        except (ValueError, IndexError, KeyError) as error:
            line = self.content.count(b"\n", 0, start) + 1
            raise InputError(f'The antenna "{block[:23].strip()}" is damaged.', file=self.name, line=line) from error


def antenna_key(text: str) -> tuple[str, str]:
    """Returns an antenna's type and radome, from 20 columns or from two words."""
    words = text.upper().split()
    has_radome = len(words) > 1 and len(words[-1]) == 4
    if len(text.rstrip()) == 20 and not has_radome:  # a type that fills its columns
        return text[:16].strip().upper(), text[16:].upper().strip()
    if has_radome:
        return " ".join(words[:-1]), words[-1]
    return " ".join(words), "NONE"


def read_antex(source: Source) -> Antex:
    """Returns the index of an ANTEX file. A file of relative models is refused."""
    if detect.format_of(source) != detect.ANTEX:
        raise detect.wrong_format(source, "an ANTEX file")
    content = plain_bytes(source)
    if re.search(rb"(?m)^R.{59}PCV TYPE", content[:2000]):
        raise InputError("It holds relative models, and products go with absolute ones.", file=source.name)
    satellites: dict[str, list[int]] = {}
    receivers = {}
    models = []
    last_end = content.rfind(b"END OF ANTENNA")
    at = content.find(_TYPE_LABEL)
    while 0 <= at < last_end:
        start = content.rfind(b"\n", 0, at) + 1
        line = content[start:at].decode("latin-1")
        serial = line[20:40].strip()
        if re.fullmatch(r"[GRECJIS]\d\d", serial) and line[40:50].strip():
            satellites.setdefault(serial, []).append(start)
        else:
            receivers[*antenna_key(line[:20]), serial] = start
        code_at = content.find(b"SINEX CODE", at, at + 800)
        if code_at > 0:
            models.append(MODEL_NAME.search(content[code_at - 60 : code_at].decode("latin-1")))
        at = content.find(_TYPE_LABEL, at + 1)
    if not satellites and not receivers:
        raise InputError("It holds no whole antenna.", remedy="Copy it again from its source.", file=source.name)
    week, family = max(((int(model[2] or 0), model[1].upper()) for model in models if model), default=(0, ""))
    is_cut = source.cut or at > 0  # an antenna starts after the last one's end
    return Antex(
        name=source.name,
        family=family,
        week=week,
        content=content,
        satellites=satellites,
        receivers=receivers,
        warnings=(CUT_SHORT,) if is_cut else (),
    )


def _parse(block: str) -> Antenna:
    """Returns the antenna of one entry. A damaged entry raises ValueError, IndexError or KeyError."""
    head, *frequencies = re.split(r"(?m)^(?=.{60}START OF FREQUENCY)", block)
    records = {line[60:].strip(): line[:60] for line in head.splitlines()}
    first_deg, last_deg, step_deg = numbers_in(records["ZEN1 / ZEN2 / DZEN"])
    if not (step_deg > 0 and first_deg < last_deg <= 180):
        raise ValueError("no grid")
    count = round((last_deg - first_deg) / step_deg) + 1
    patterns = {}
    for text in frequencies:
        name, offsets, *rows = text[: text.index("END OF FREQUENCY")].splitlines()[:-1]
        rows = rows[1:] or rows  # the first is the mean over all azimuths, and may be the only one
        grid_mm = np.array([[float(row[8 + 8 * at : 16 + 8 * at]) for at in range(count)] for row in rows])
        north, east, up = numbers_in(offsets[:60])
        offset_m = np.array([north, east, up]) / 1000
        frequency = name[3] + name[4:6].replace(" ", "0")
        patterns[frequency] = Pattern(offset_m, grid_mm / 1000, first_deg, step_deg)
    grids_m = [pattern.variations_m for pattern in patterns.values()]
    if not grids_m or not all(grid_m.size and np.isfinite(grid_m).all() for grid_m in grids_m):
        raise ValueError("no pattern")
    return Antenna(
        name=block[:20].strip(),
        serial=block[20:40].strip(),
        patterns=patterns,
        valid_from_ns=parse_epoch_ns(records["VALID FROM"]) if "VALID FROM" in records else 0,
        valid_until_ns=parse_epoch_ns(records["VALID UNTIL"]) if "VALID UNTIL" in records else 2**63 - 1,
    )


def write_antex(antennas: Iterable[Antenna], model: str, comment: str) -> str:
    """Returns the text of an ANTEX file, for antennas whose patterns do not depend on azimuth."""
    header = [
        ("     1.4            M", "ANTEX VERSION / SYST"),
        ("A", "PCV TYPE / REFANT"),
        (comment, "COMMENT"),
        ("", "END OF HEADER"),
    ]
    return labelled(header) + "".join(_entry(antenna, model) for antenna in antennas)


def _entry(antenna: Antenna, model: str) -> str:
    grid = next(iter(antenna.patterns.values()))
    last_deg = grid.first_deg + grid.step_deg * (grid.variations_m.shape[1] - 1)
    svn = f"{antenna.serial[0]}9{antenna.serial[1:]}" if antenna.valid_from_ns else ""
    head = [
        ("", "START OF ANTENNA"),
        (f"{antenna.name:<20}{antenna.serial:<20}{svn}", "TYPE / SERIAL NO"),
        ("     0.0", "DAZI"),
        (f"  {grid.first_deg:6.1f}{last_deg:6.1f}{grid.step_deg:6.1f}", "ZEN1 / ZEN2 / DZEN"),
        (f"{len(antenna.patterns):6d}", "# OF FREQUENCIES"),
    ]
    if antenna.valid_from_ns:
        valid_from = "{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}".format(*calendar_fields(antenna.valid_from_ns))
        head.append((valid_from, "VALID FROM"))
    head.append((model, "SINEX CODE"))
    text = labelled(head)
    for name, pattern in antenna.patterns.items():
        offsets = "".join(f"{1000 * metres:10.2f}" for metres in pattern.offset_m)
        text += labelled([(f"   {name}", "START OF FREQUENCY"), (offsets, "NORTH / EAST / UP")])
        text += "   NOAZI" + "".join(f"{1000 * metres:8.2f}" for metres in pattern.variations_m[0]) + "\n"
        text += labelled([(f"   {name}", "END OF FREQUENCY")])
    return text + labelled([("", "END OF ANTENNA")])
