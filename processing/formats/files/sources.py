"""From paths, folders and archives to single files. One bad file never stops the rest."""

import glob
import hashlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from processing.errors import InputError
from processing.formats.files import compression
from processing.formats.files.archives import MAX_MEMBERS, Allowance, Members, is_clutter, members_of
from processing.formats.files.text import decode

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
        """Returns the hash of the file as it came, in hexadecimal."""
        return hashlib.sha256(self.stored).hexdigest()

    def text(self) -> str:
        """Returns the content as text with plain line feeds."""
        return decode(self.content)


def read_paths(paths: Iterable[PathLike], base: Path = Path()) -> Iterator[Source | InputError]:
    """Yields every file under the paths or globs, or why it cannot be opened. A path that names nothing raises."""
    files = [file for pattern in paths for file in files_named(pattern, base)]
    for path in dict.fromkeys(files):
        name = str(path.relative_to(base) if path.is_relative_to(base) else path)
        try:
            stored = path.read_bytes()
        except OSError as error:
            yield InputError(f"It cannot be opened: {error.strerror}.", file=name)
        else:
            yield from unpack(name, stored)


def read_one(path: PathLike) -> Source:
    """Returns the single file at a path, for commands that take one."""
    return only_file(read_paths([path]), str(path))


def only_file(sources: Iterable[Source | InputError], name: str = "") -> Source:
    """Returns the one file among the sources. Raises if there are more or none, or if it cannot be opened."""
    files = list(sources)
    if len(files) != 1:
        raise InputError(f"It holds {len(files)} files, where one is needed.", file=name)
    [file] = files
    if isinstance(file, InputError):
        raise file
    return file


def unpack(name: str, stored: bytes) -> Iterator[Source | InputError]:
    """Yields the file itself or, if it is an archive, its members under the names `archive/member`."""
    limit_bytes = min(max(MAX_RATIO * len(stored), _ALWAYS_ALLOWED_BYTES), MAX_EXPANDED_BYTES)
    allowance = Allowance(members=MAX_MEMBERS, size_bytes=limit_bytes, limit_bytes=limit_bytes)
    return _unpack(name, stored, 0, allowance)


def files_named(pattern: PathLike, base: Path) -> list[Path]:
    """Returns the files that a path, a folder or a glob names, relative to `base`. Raises if there is none."""
    literal = base / Path(os.path.expanduser(pattern))  # noqa: PTH111 (Path.expanduser raises on "~nobody")
    if literal.exists():
        matches = [literal]
    else:
        names = glob.glob(os.fspath(pattern), root_dir=base, recursive=True)  # noqa: PTH207 (patterns may be absolute)
        matches = [base / name for name in sorted(names)]
    files = []
    for match in matches:
        if match.is_dir():
            files += _files_under(match)
        else:
            files.append(match)
    if not files:
        raise InputError("The folder is empty." if matches else "No such file or folder.", file=str(pattern))
    return files


def _files_under(folder: Path) -> list[Path]:
    paths = (path for path in folder.rglob("*") if not is_clutter(path.relative_to(folder).as_posix()))
    return sorted(path for path in paths if path.is_file())


def _unpack(name: str, stored: bytes, depth: int, allowance: Allowance) -> Iterator[Source | InputError]:
    """Yields what `unpack` does, for a file that lies within `depth` archives."""
    try:
        content, cut = _decompressed(name, stored, allowance)
        members = members_of(name, content, allowance)
        if members is None:
            assert isinstance(content, bytes)
            allowance.take(max(len(content) - len(stored), 0), name)
            yield Source(name=name, stored=stored, content=content, cut=cut)
        else:
            yield from _unpack_members(name, members, depth, allowance)
    except InputError as error:
        yield error


def _unpack_members(name: str, members: Members, depth: int, allowance: Allowance) -> Iterator[Source | InputError]:
    if depth >= MAX_NESTING:
        raise InputError(f"Archives are nested more than {MAX_NESTING} deep.", remedy="Unpack it.", file=name)
    is_empty = True
    for member, stored in members:
        is_empty = False
        if isinstance(stored, InputError):
            yield stored
        else:
            yield from _unpack(f"{name}/{member}", stored, depth + 1, allowance)
        if allowance.spent:
            return
    if is_empty:
        raise InputError("The archive is empty.", file=name)


def _decompressed(name: str, stored: bytes, allowance: Allowance) -> tuple[bytes | IO[bytes], bool]:
    try:
        return compression.decompress(stored, name, allowance.size_bytes + len(stored))
    except InputError as error:
        if "expands" in error.cause:  # the work is done, so an archive of such files must not get it again for each
            allowance.size_bytes -= min(allowance.size_bytes + 1, compression.MAX_FILE_BYTES)
        raise
