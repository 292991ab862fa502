"""Bytes by their SHA-256, through Django's storage API."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage

from processing.errors import InputError
from processing.formats.sources import Source, unpack


def put(content: bytes | File) -> str:
    """Returns the hash."""
    file = ContentFile(content) if isinstance(content, bytes) else content
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    name = _name(digest.hexdigest())
    if not default_storage.exists(name) or default_storage.size(name) != file.size:
        default_storage.save(name, file)
    return digest.hexdigest()


def get(sha256: str, name: str) -> bytes:
    """The bytes, checked against their hash. `name` is for the message where they are lost."""
    remedy = "Ask the administrator to restore it from a backup."
    try:
        with default_storage.open(_name(sha256)) as file:
            content: bytes = file.read()
    except FileNotFoundError as error:
        raise InputError("The stored file is missing.", remedy=remedy, file=name) from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError("The stored file no longer matches its hash.", remedy=remedy, file=name)
    return content


def _name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


def sources(files: Iterable[Sequence[str]]) -> Iterator[Source | InputError]:
    """Of stored files, each given by name and hash."""
    for name, sha256 in files:
        yield from unpack(name, get(sha256, name))
