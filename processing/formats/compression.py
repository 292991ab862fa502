"""gzip, bzip2, xz and Unix compress, told from the content. A cut file yields what it still holds."""

import bz2
import io
import lzma
import zlib
from collections.abc import Callable
from typing import Any

import ncompress

from processing.errors import InputError

MAX_EXPANDED_BYTES = 2 * 1024**3
_MAX_LAYERS = 3
_COMPRESS_MAGIC = b"\x1f\x9d"
_STREAMS: dict[bytes, tuple[str, Callable[[], Any]]] = {
    b"\x1f\x8b": ("gzip", lambda: zlib.decompressobj(wbits=31)),
    b"BZh": ("bzip2", bz2.BZ2Decompressor),
    b"\xfd7zXZ\x00": ("xz", lzma.LZMADecompressor),
}
_SEND_AGAIN = "Copy it again from its source, in binary mode."


def decompress(content: bytes, name: str) -> tuple[bytes, bool]:
    """The plain content, and whether the compressed stream was cut short."""
    cut = False
    for _ in range(_MAX_LAYERS):
        magic = next((magic for magic in _STREAMS if content.startswith(magic)), None)
        if magic:
            content, layer_cut = _expand_streams(content, magic, name)
            cut = cut or layer_cut
        elif content.startswith(_COMPRESS_MAGIC):
            content = _expand_compress(content, name)
        else:
            break
    return content, cut


def too_large(name: str) -> InputError:
    cause = f"It expands to more than {MAX_EXPANDED_BYTES // 1024**2} MiB."
    return InputError(cause, remedy="Send it in smaller parts.", file=name)


def _expand_streams(content: bytes, magic: bytes, name: str) -> tuple[bytes, bool]:
    kind, new_decompressor = _STREAMS[magic]
    parts, room = [], MAX_EXPANDED_BYTES
    while content.startswith(magic):  # `cat a.gz b.gz` is a valid file
        decompressor = new_decompressor()
        try:
            parts.append(decompressor.decompress(content, room + 1))
        except (zlib.error, lzma.LZMAError, OSError) as error:
            raise InputError(f"The {kind} data are damaged.", remedy=_SEND_AGAIN, file=name) from error
        room -= len(parts[-1])
        if room < 0:
            raise too_large(name)
        if not decompressor.eof:
            if not any(parts):
                raise InputError(f"The {kind} file is cut short.", remedy=_SEND_AGAIN, file=name)
            return b"".join(parts), True
        content = decompressor.unused_data
    return b"".join(parts), False


def _expand_compress(content: bytes, name: str) -> bytes:
    """A .Z file has no end mark, so only the reader of its content can notice a cut."""

    class Bounded(io.BytesIO):
        def write(self, chunk: Any) -> int:
            if self.tell() + len(chunk) > MAX_EXPANDED_BYTES:
                raise too_large(name)
            return super().write(chunk)

    expanded = Bounded()
    try:
        ncompress.decompress(io.BytesIO(content), expanded)
    except InputError:
        raise
    except (ValueError, RuntimeError) as error:
        raise InputError("The .Z data are damaged.", remedy=_SEND_AGAIN, file=name) from error
    return expanded.getvalue()
