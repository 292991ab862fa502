"""Reads several files of one format, and leaves out those that cannot be read."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from processing.errors import InputError
from processing.formats.files.sources import Source

Sources = Iterable[Source | InputError]
Read = TypeVar("Read")


def read_each(sources: Sources, read: Callable[[Source], tuple[Read, list[str]]], warnings: list[str]) -> list[Read]:
    """Returns the content of each readable file, and adds a warning for each other. Raises if none is readable."""
    contents = []
    refusals = []
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            content, file_warnings = read(source)
        except InputError as error:
            refusals.append(error)
        else:
            contents.append(content)
            warnings += [f"{source.name}: {warning}" for warning in file_warnings]
    if not contents:
        raise refusals[0] if refusals else InputError("No file is given.")
    warnings += [f"{error} The file is left out." for error in refusals]
    return contents
