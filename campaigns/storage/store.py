"""Storing and reading bytes by their SHA-256, through Django's storage API."""

import errno
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage

from processing.errors import InputError
from processing.formats.files.sources import Source, unpack


def put(content: bytes | File) -> str:
    """Stores the bytes unless they are there already, and returns their SHA-256."""
    file = ContentFile(content) if isinstance(content, bytes) else content
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    name = _name(digest.hexdigest())
    with _as_os_errors():
        if not default_storage.exists(name) or default_storage.size(name) != file.size:
            default_storage.save(name, file)
    return digest.hexdigest()


def get(sha256: str, name: str) -> bytes:
    """Returns the stored bytes, checked against their hash. `name` is for the message if they are lost."""
    remedy = "Ask the administrator to restore it from a backup."
    try:
        with _as_os_errors(), default_storage.open(_name(sha256)) as file:
            content: bytes = file.read()
    except FileNotFoundError as error:
        raise InputError("The stored file is missing.", remedy=remedy, file=name) from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError("The stored file no longer matches its hash.", remedy=remedy, file=name)
    return content


def hashes() -> Iterator[str]:
    """Yields the SHA-256 of every stored file."""
    with suppress(FileNotFoundError), _as_os_errors():
        folders, _ = default_storage.listdir("")
        for folder in sorted(folders):
            _, names = default_storage.listdir(folder)
            yield from (name for name in sorted(names) if re.fullmatch("[0-9a-f]{64}", name))


def answers() -> bool:
    """Returns whether the store can be written and read now."""
    try:
        return get(put(b"Linkcal"), "") == b"Linkcal"
    except (OSError, InputError):
        return False


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Turns the errors of S3 into `OSError`, so that callers treat S3 and a disk alike."""
    try:
        yield
    except Exception as error:
        if type(error).__module__.startswith(("boto", "s3transfer")):
            raise OSError(errno.EIO, f"S3 fails with {type(error).__name__}") from error
        raise


def _name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


def sources(files: Iterable[Sequence[str]]) -> Iterator[Source | InputError]:
    """Yields the unpacked contents of stored files, each of which is given by its name and SHA-256."""
    for name, sha256 in files:
        yield from unpack(name, get(sha256, name))
