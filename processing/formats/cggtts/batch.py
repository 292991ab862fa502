"""Many CGGTTS files of one receiver, of which some may be unusable."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from processing.errors import InputError
from processing.formats.cggtts.reader import CggttsFile, read_cggtts_source
from processing.formats.cggtts.tracks import Tracks, join
from processing.formats.files.sources import Source
from processing.wording import counted


@dataclass(frozen=True)
class Batch:
    files: dict[str, CggttsFile]  # by SHA-256, so a repeated file counts once
    refusals: list[InputError]

    def tracks(self) -> Tracks:
        if not self.files:
            others = f" {counted(len(self.refusals) - 1, 'more file')} cannot be used either." * (
                len(self.refusals) > 1
            )
            raise InputError(f"{self.refusals[0]}{others}" if self.refusals else "No files are given.")
        return join([file.tracks for file in self.files.values()])

    def warnings(self) -> list[str]:
        """With file names. A checksum habit that every file shares is told once."""
        groups: dict[str, list[tuple[str, str]]] = {}
        for file in self.files.values():
            for warning in file.warnings:
                kind = re.sub(r"\(.*?\)|\b[0-9A-F]+\b|lines?", "", warning) if "checksum" in warning else warning
                groups.setdefault(kind, []).append((file.name, warning))
        lines = [f"{refusal} The file is left out." for refusal in self.refusals]
        for (name, warning), *others in groups.values():
            lines.append(f"{name}: {warning}" + f" Likewise in {counted(len(others), 'more file')}." * bool(others))
        return lines


def read_batch(sources: Iterable[Source | InputError]) -> Batch:
    batch = Batch({}, [])
    for source in sources:
        if isinstance(source, InputError):
            batch.refusals.append(source)
        elif (sha256 := source.sha256) not in batch.files:
            try:
                batch.files[sha256] = read_cggtts_source(source)
            except InputError as error:
                batch.refusals.append(error)
    return batch
