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
    """The files that could be read, and the reasons why the others could not."""

    files: dict[str, CggttsFile]  # by SHA-256, so a repeated file counts once
    refusals: list[InputError]

    def tracks(self) -> Tracks:
        """Returns the tracks of all usable files. Raises if there is no such file."""
        if self.files:
            return join([file.tracks for file in self.files.values()])
        if not self.refusals:
            raise InputError("No files are given.")
        message = str(self.refusals[0])
        if len(self.refusals) > 1:
            message += f" {counted(len(self.refusals) - 1, 'more file')} cannot be used either."
        raise InputError(message)

    def warnings(self) -> list[str]:
        """Returns the files' warnings, each with its file's name. A warning that several files share is given once."""
        by_kind: dict[str, list[str]] = {}
        for file in self.files.values():
            for warning in file.warnings:
                by_kind.setdefault(_kind_of(warning), []).append(f"{file.name}: {warning}")
        messages = [f"{refusal} The file is left out." for refusal in self.refusals]
        for message, *others in by_kind.values():
            if others:
                message += f" Likewise in {counted(len(others), 'more file')}."
            messages.append(message)
        return messages


def _kind_of(warning: str) -> str:
    """Returns a warning about checksums without the numbers that differ from file to file, and any other as it is."""
    if "checksum" not in warning:
        return warning
    return re.sub(r"\(.*?\)|\b[0-9A-F]+\b|lines?", "", warning)


def read_batch(sources: Iterable[Source | InputError]) -> Batch:
    """Reads each distinct file once, and keeps the reason for each one that cannot be used."""
    batch = Batch(files={}, refusals=[])
    for source in sources:
        if isinstance(source, InputError):
            batch.refusals.append(source)
            continue
        sha256 = source.sha256
        if sha256 in batch.files:
            continue
        try:
            batch.files[sha256] = read_cggtts_source(source)
        except InputError as error:
            batch.refusals.append(error)
    return batch
