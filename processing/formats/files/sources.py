"""From paths, folders and archives to single files. One bad file never stops the rest."""

import glob
import hashlib
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from processing.errors import InputError
from processing.formats.files import compression
from processing.formats.files.text import decode

MAX_MEMBERS = 20_000
MAX_NESTING = 4
MAX_EXPANDED_BYTES = 16 * 1024**3
MAX_RATIO = 100  # the best packed GNSS data expand about 25 times
_ALWAYS_ALLOWED_BYTES = 64 * 1024**2
CUT_SHORT = "The file is cut short: what it holds up to the cut is used."

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Source:
    """One file, out of its archive."""

    name: str
    stored: bytes  # as it came, perhaps compressed
    content: bytes
    cut: bool = False

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.stored).hexdigest()

    def text(self) -> str:
        return decode(self.content)


@dataclass
class _Allowance:
    """What one upload may still expand to, over all its nested archives."""

    members: int
    size_bytes: int
    limit_bytes: int

    def take(self, size_bytes: int, name: str, members: int = 0) -> None:
        self.members -= members
        self.size_bytes -= size_bytes
        if self.members < 0:
            raise InputError(f"It holds more than {MAX_MEMBERS} files.", remedy="Send it in parts.", file=name)
        if self.size_bytes < 0:
            raise compression.too_large(name, self.limit_bytes)

    @property
    def spent(self) -> bool:
        return self.members < 0 or self.size_bytes < 0


def read_paths(paths: Iterable[PathLike], base: Path = Path()) -> Iterator[Source | InputError]:
    """Every file under the paths or globs, or why it cannot be opened. A path that names nothing raises."""
    for path in dict.fromkeys(file for pattern in paths for file in files_named(pattern, base)):
        name = str(path.relative_to(base) if path.is_relative_to(base) else path)
        try:
            stored = path.read_bytes()
        except OSError as error:
            yield InputError(f"It cannot be opened: {error.strerror}.", file=name)
        else:
            yield from unpack(name, stored)


def read_one(path: PathLike) -> Source:
    """The single file at a path, for commands that take one."""
    return only_file(read_paths([path]), str(path))


def only_file(sources: Iterable[Source | InputError], name: str = "") -> Source:
    found = list(sources)
    if len(found) != 1:
        raise InputError(f"It holds {len(found)} files, where one is needed.", file=name)
    if isinstance(found[0], InputError):
        raise found[0]
    return found[0]


def unpack(name: str, stored: bytes) -> Iterator[Source | InputError]:
    """The file itself, or the members of an archive, named `archive/member`."""
    limit_bytes = min(max(MAX_RATIO * len(stored), _ALWAYS_ALLOWED_BYTES), MAX_EXPANDED_BYTES)
    return _unpack(name, stored, 0, _Allowance(MAX_MEMBERS, limit_bytes, limit_bytes))


def files_named(pattern: PathLike, base: Path) -> list[Path]:
    literal = base / Path(os.path.expanduser(pattern))  # noqa: PTH111 (Path.expanduser raises on "~nobody")
    if literal.exists():
        matches = [literal]
    else:
        names = glob.glob(os.fspath(pattern), root_dir=base, recursive=True)  # noqa: PTH207 (patterns may be absolute)
        matches = [base / name for name in sorted(names)]
    files = []
    for match in matches:
        inside = (path for path in match.rglob("*") if not _is_clutter(path.relative_to(match).as_posix()))
        files += sorted(path for path in inside if path.is_file()) if match.is_dir() else [match]
    if not files:
        raise InputError("The folder is empty." if matches else "No such file or folder.", file=str(pattern))
    return files


def _is_clutter(member: str) -> bool:
    """What operating systems and tools put beside people's files."""
    parts = PurePosixPath(member).parts
    clutter = {"__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini", ".git"}
    return any(part in clutter or part.startswith("._") for part in parts)


def _unpack(name: str, stored: bytes, depth: int, allowance: _Allowance) -> Iterator[Source | InputError]:
    try:
        content, cut = _decompressed(name, stored, allowance)
        if not isinstance(content, bytes) or compression.is_tar(content):
            members = _tar_members(name, io.BytesIO(content) if isinstance(content, bytes) else content, allowance)
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            members = _zip_members(name, content, allowance)
        else:
            allowance.take(max(len(content) - len(stored), 0), name)
            yield Source(name, stored, content, cut)
            return
        if depth >= MAX_NESTING:
            raise InputError(f"Archives are nested more than {MAX_NESTING} deep.", remedy="Unpack it.", file=name)
        empty = True
        for member, data in members:
            empty = False
            if isinstance(data, InputError):
                yield data
            else:
                yield from _unpack(f"{name}/{member}", data, depth + 1, allowance)
            if allowance.spent:
                return
        if empty:
            raise InputError("The archive is empty.", file=name)
    except InputError as error:
        yield error


def _decompressed(name: str, stored: bytes, allowance: _Allowance) -> tuple[bytes | IO[bytes], bool]:
    try:
        return compression.decompress(stored, name, allowance.size_bytes + len(stored))
    except InputError as error:
        if "expands" in error.cause:  # the work is done, so an archive of such files must not get it again for each
            allowance.size_bytes -= min(allowance.size_bytes + 1, compression.MAX_FILE_BYTES)
        raise


def _zip_members(name: str, content: bytes, allowance: _Allowance) -> Iterator[tuple[str, bytes | InputError]]:
    damage = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError)
    if content.count(b"PK\x01\x02") > 2 * MAX_MEMBERS + len(content) / 1e6:  # its list alone would fill the memory
        allowance.take(0, name, MAX_MEMBERS + 1)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except damage as error:
        raise InputError("The zip archive is cut short or damaged.", remedy="Pack it again.", file=name) from error
    if "[Content_Types].xml" in archive.namelist():
        raise InputError("This is an Office document.", remedy="Save its data as CSV or text.", file=name)
    members = [info for info in archive.infolist() if not info.filename.endswith("/")]
    allowance.take(sum(info.file_size for info in members), name, len(members))
    for info in members:
        member = info.filename.replace("\\", "/")
        if _is_clutter(member):
            continue
        data: bytes | InputError
        try:
            # zipfile bounds what it expands for these two methods alone.
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise NotImplementedError
            with archive.open(info) as stream:
                data = _read_member(stream, info.file_size, f"{name}/{member}")
        except damage:
            cause = "It is protected by a password." if info.flag_bits & 1 else "It cannot be unpacked."
            data = InputError(cause, remedy="Pack it again as a plain zip, with deflate.", file=f"{name}/{member}")
        yield member, data


def _read_member(stream: IO[bytes], size_bytes: int, name: str) -> bytes | InputError:
    if size_bytes > compression.MAX_FILE_BYTES:
        return compression.too_large(name, compression.MAX_FILE_BYTES)
    return stream.read(size_bytes + 1)


def _tar_members(name: str, file: IO[bytes], allowance: _Allowance) -> Iterator[tuple[str, bytes | InputError]]:
    damaged = InputError(
        "The tar archive is cut short or damaged: the files before that point are used.",
        remedy="Pack it again.",
        file=name,
    )
    try:
        with file, tarfile.open(fileobj=file, mode="r:", errors="replace") as archive:
            for info in archive:
                allowance.take(info.size, name, 1)
                if info.isfile() and not _is_clutter(info.name) and (stream := archive.extractfile(info)):
                    yield info.name.removeprefix("./"), _read_member(stream, info.size, f"{name}/{info.name}")
            # tarfile ends quietly at a broken header; a whole archive has a block of zeros there.
            file.seek(archive.offset)
            if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise damaged
    except tarfile.TarError as error:
        raise damaged from error
