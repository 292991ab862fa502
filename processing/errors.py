"""The one family of errors that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the line, the cause and what to do."""

    def __init__(self, cause: str, *, remedy: str = "", file: str = "", line: int | None = None) -> None:
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.line = line
        line_text = f"line {line}" if line else ""
        place = ", ".join(part for part in (file, line_text) if part)
        super().__init__(f"{place}: {self.explanation}" if place else self.explanation)

    @property
    def explanation(self) -> str:
        """Returns the cause and the remedy, for where the file's name is shown already."""
        return f"{self.cause} {self.remedy}".strip()


def nearest(word: str, known: Iterable[str]) -> str:
    """Returns the known name that a mistyped one resembles most."""
    return get_close_matches(word, list(known), n=1, cutoff=0)[0]
