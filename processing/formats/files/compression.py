"""gzip, bzip2, xz and Unix compress, told from the content. A cut file yields what it still holds."""

import bz2
import io
import lzma
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import ncompress

from processing.errors import InputError

MAX_FILE_BYTES = 1024**3
_IN_MEMORY_BYTES = 64 * 1024**2  # what is larger goes to disk until it is known to be within the limits
_CHUNK_BYTES = 1 << 20
_MAX_LAYERS = 3
_COMPRESS_MAGIC = b"\x1f\x9d"
_STREAMS: dict[bytes, tuple[str, Callable[[], Any]]] = {
    b"\x1f\x8b": ("gzip", lambda: zlib.decompressobj(wbits=31)),
    b"BZh": ("bzip2", bz2.BZ2Decompressor),
    b"\xfd7zXZ\x00": ("xz", lambda: lzma.LZMADecompressor(memlimit=256 * 1024**2)),
}
_SEND_AGAIN = "Copy it again from its source, in binary mode."


def is_tar(start: bytes) -> bool:
    """Tells whether a file that starts with these bytes is a tar archive."""
    return start[257:262] == b"ustar"


def too_large(name: str, limit_bytes: int) -> InputError:
    """Returns the error for a file that expands beyond the limit."""
    return InputError(
        f"It expands to more than {limit_bytes // 1024**2} MiB.", remedy="Send it in smaller parts.", file=name
    )


def decompress(content: bytes, name: str, room_bytes: int) -> tuple[bytes | IO[bytes], bool]:
    """Returns the plain content, and whether the compressed stream was cut short.

    A tar archive comes as an open file, which the caller must close. Content larger than `room_bytes` raises.
    """
    cut = False
    for _ in range(_MAX_LAYERS):
        magic = _magic_of(content)
        if not magic:
            break
        with ExitStack() as closing:
            file = closing.enter_context(SpooledTemporaryFile(_IN_MEMORY_BYTES))
            sink = _Sink(file, name, room_bytes)
            if magic == _COMPRESS_MAGIC:
                _expand_compress(content, sink)
            else:
                cut |= _expand_streams(content, magic, sink)
            sink.file.seek(0)
            if is_tar(sink.start):
                closing.pop_all()
                return sink.file, cut
            content = sink.file.read()
    return content, cut


def _magic_of(content: bytes) -> bytes | None:
    """Returns the first bytes if they are those of a known compression."""
    for magic in (*_STREAMS, _COMPRESS_MAGIC):
        if content.startswith(magic):
            return magic
    return None


class _Sink(io.RawIOBase):
    """A file for expanded content, which refuses to grow beyond the limits."""

    def __init__(self, file: IO[bytes], name: str, room_bytes: int) -> None:
        self.file = file
        self.name = name
        self.room_bytes = room_bytes
        self.start = b""  # the first bytes, which tell a tar archive

    def write(self, chunk: Any) -> int:
        self.start += bytes(chunk[: 512 - len(self.start)])
        limit_bytes = self.room_bytes if is_tar(self.start) else min(self.room_bytes, MAX_FILE_BYTES)
        if self.file.tell() + len(chunk) > limit_bytes:
            raise too_large(self.name, limit_bytes)
        return self.file.write(chunk)


def _expand_streams(content: bytes, magic: bytes, sink: _Sink) -> bool:
    """Expands gzip, bzip2 or xz content into the sink, and returns whether it was cut short."""
    kind, new_decompressor = _STREAMS[magic]
    position = 0
    while content.startswith(magic, position):  # `cat a.gz b.gz` is a valid file
        decompressor = new_decompressor()
        pending = b""
        feed_bytes = 256  # small at first, so that a file of many tiny streams is not copied again for each
        while not decompressor.eof:
            try:
                chunk = decompressor.decompress(pending, _CHUNK_BYTES)
            except (zlib.error, lzma.LZMAError, OSError) as error:
                raise InputError(f"The {kind} data are damaged.", remedy=_SEND_AGAIN, file=sink.name) from error
            sink.write(chunk)
            pending = getattr(decompressor, "unconsumed_tail", b"")  # bz2 and lzma keep theirs inside
            needs_input = len(chunk) < _CHUNK_BYTES and not pending and not decompressor.eof
            if not needs_input:
                continue
            if position == len(content):
                if not sink.start:
                    raise InputError(f"The {kind} file is cut short.", remedy=_SEND_AGAIN, file=sink.name)
                return True
            pending = content[position : position + feed_bytes]
            position += len(pending)
            feed_bytes = min(4 * feed_bytes, _CHUNK_BYTES)
        position -= len(decompressor.unused_data)
    return False


def _expand_compress(content: bytes, sink: _Sink) -> None:
    """Expands a .Z file into the sink. It has no end mark, so only the reader of its content can notice a cut."""
    try:
        ncompress.decompress(io.BytesIO(content), sink)
    except InputError:
        raise
    except (ValueError, RuntimeError) as error:
        raise InputError("The .Z data are damaged.", remedy=_SEND_AGAIN, file=sink.name) from error
