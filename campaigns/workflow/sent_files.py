"""Finding the files that a campaign file names, among those that were sent with it."""

import posixpath
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from processing.formats.files.sources import Source


@dataclass(frozen=True)
class SentFiles:
    """These data files came with a campaign file: in their folders if they were in an archive, else loose."""

    base: str  # the folder of the campaign file, to which its paths are relative
    sources: list[Source]

    def matching(self, patterns: Iterable[str], rival_patterns: Sequence[str] = ()) -> list[Source]:
        """Returns the files that these paths or globs name, each once. `rival_patterns` are other receivers' paths."""
        by_name = {}
        for pattern in patterns:
            for source in self._matching_pattern(pattern, rival_patterns):
                by_name[source.name] = source
        return list(by_name.values())

    def single(self, path: str, notes: list[str]) -> Source | None:
        """Returns the one file that the path names. If it names none or several, adds a note and returns None."""
        matches = self._matching_pattern(path, rival_patterns=())
        if len(matches) != 1:
            notes.append(f"No single file came for {path}. Upload it on the visit's page.")
            return None
        return matches[0]

    def _matching_pattern(self, pattern: str, rival_patterns: Sequence[str]) -> list[Source]:
        whole_path = posixpath.normpath(posixpath.join(self.base, pattern))
        matches = [source for source in self.sources if _lies_under(source.name, whole_path)]
        if matches:
            return matches
        # Loose files have lost their folders. The path's last part decides then, unless a rival's fits too.
        for source in self.sources:
            fits_rival = any(_fits_last_part(source.name, rival) for rival in rival_patterns)
            if _fits_last_part(source.name, pattern) and not fits_rival:
                matches.append(source)
        return matches


def _lies_under(name: str, pattern: str) -> bool:
    """Returns whether the pattern names the file itself, or a folder above it."""
    name_parts = name.split("/")
    pattern_parts = pattern.split("/")
    if len(name_parts) < len(pattern_parts):
        return False
    return all(part == glob or fnmatchcase(part, glob) for part, glob in zip(name_parts, pattern_parts, strict=False))


def _fits_last_part(name: str, pattern: str) -> bool:
    last_part = posixpath.basename(posixpath.normpath(pattern))
    return fnmatchcase(posixpath.basename(name), last_part) or name.startswith(f"{last_part}/")
