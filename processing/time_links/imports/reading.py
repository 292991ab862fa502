"""Reads several files of one format, and leaves out those that cannot be read."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from processing.errors import InputError
from processing.formats.files.sources import Source

Sources = Iterable[Source | InputError]
Read = TypeVar("Read")


def read_each(sources: Sources, read: Callable[[Source], tuple[Read, list[str]]], warnings: list[str]) -> list[Read]:
    found, refusals = [], []
    for source in sources:
        try:
            if isinstance(source, InputError):
                raise source
            content, own = read(source)
        except InputError as error:
            refusals.append(error)
        else:
            found.append(content)
            warnings += [f"{source.name}: {warning}" for warning in own]
    if not found:
        raise refusals[0] if refusals else InputError("No file is given.")
    warnings += [f"{error} The file is left out." for error in refusals]
    return found
