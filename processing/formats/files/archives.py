"""The members of zip and tar archives, within limits on how many they are and how far they expand."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

from processing.errors import InputError
from processing.formats.files import compression

MAX_MEMBERS = 20_000
_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")  # the second is that of an empty archive
_ZIP_LIST_ENTRY = b"PK\x01\x02"
_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError)
_CLUTTER = {"__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini", ".git"}

Members = Iterator[tuple[str, bytes | InputError]]  # each name, with the member's bytes or why they cannot be had


@dataclass
class Allowance:
    """What one upload may still expand to, over all its nested archives."""

    members: int
    size_bytes: int
    limit_bytes: int  # what `size_bytes` was at the start

    def take(self, size_bytes: int, name: str, members: int = 0) -> None:
        """Uses up this much for the file `name`, and raises if that is more than was left."""
        self.members -= members
        self.size_bytes -= size_bytes
        if self.members < 0:
            raise InputError(f"It holds more than {MAX_MEMBERS} files.", remedy="Send it in parts.", file=name)
        if self.size_bytes < 0:
            raise compression.too_large(name, self.limit_bytes)

    @property
    def spent(self) -> bool:
        """Tells whether a limit has been passed."""
        return self.members < 0 or self.size_bytes < 0


def members_of(name: str, content: bytes | IO[bytes], allowance: Allowance) -> Members | None:
    """Returns the members of what `compression.decompress` gave, or None if that is no archive."""
    if not isinstance(content, bytes):
        return _tar_members(name, content, allowance)
    if compression.is_tar(content):
        return _tar_members(name, io.BytesIO(content), allowance)
    if content.startswith(_ZIP_STARTS):
        return _zip_members(name, content, allowance)
    return None


def is_clutter(path: str) -> bool:
    """Tells whether this is something that operating systems and tools put beside people's files."""
    return any(part in _CLUTTER or part.startswith("._") for part in PurePosixPath(path).parts)


def _zip_members(name: str, content: bytes, allowance: Allowance) -> Members:
    if content.count(_ZIP_LIST_ENTRY) > 2 * MAX_MEMBERS + len(content) / 1e6:  # its list alone would fill the memory
        allowance.take(0, name, members=MAX_MEMBERS + 1)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_DAMAGE as error:
        raise InputError("The zip archive is cut short or damaged.", remedy="Pack it again.", file=name) from error
    if "[Content_Types].xml" in archive.namelist():
        raise InputError("This is an Office document.", remedy="Save its data as CSV or text.", file=name)
    entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    allowance.take(sum(entry.file_size for entry in entries), name, members=len(entries))
    for entry in entries:
        member = entry.filename.replace("\\", "/")
        if not is_clutter(member):
            yield member, _read_zip_member(archive, entry, f"{name}/{member}")


def _read_zip_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> bytes | InputError:
    # zipfile bounds what it expands for these two methods alone.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return _cannot_unpack(entry, name)
    try:
        with archive.open(entry) as stream:
            return _read_member(stream, entry.file_size, name)
    except _ZIP_DAMAGE:
        return _cannot_unpack(entry, name)


def _cannot_unpack(entry: zipfile.ZipInfo, name: str) -> InputError:
    is_encrypted = entry.flag_bits & 1
    cause = "It is protected by a password." if is_encrypted else "It cannot be unpacked."
    return InputError(cause, remedy="Pack it again as a plain zip, with deflate.", file=name)


def _read_member(stream: IO[bytes], size_bytes: int, name: str) -> bytes | InputError:
    if size_bytes > compression.MAX_FILE_BYTES:
        return compression.too_large(name, compression.MAX_FILE_BYTES)
    return stream.read(size_bytes + 1)


def _tar_members(name: str, file: IO[bytes], allowance: Allowance) -> Members:
    damaged = InputError(
        "The tar archive is cut short or damaged: the files before that point are used.",
        remedy="Pack it again.",
        file=name,
    )
    try:
        with file, tarfile.open(fileobj=file, mode="r:", errors="replace") as archive:
            for entry in archive:
                allowance.take(entry.size, name, members=1)
                if not entry.isfile() or is_clutter(entry.name):
                    continue
                stream = archive.extractfile(entry)
                if stream:
                    yield entry.name.removeprefix("./"), _read_member(stream, entry.size, f"{name}/{entry.name}")
            # tarfile ends quietly at a broken header; a whole archive has a block of zeros there.
            file.seek(archive.offset)
            if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise damaged
    except tarfile.TarError as error:
        raise damaged from error
