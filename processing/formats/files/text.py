"""Bytes to text, in the one place that knows about encodings and line ends."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes) -> str:
    """Returns the text with plain line feeds. The content may be in UTF-8, UTF-16, UTF-32 or a Western code page."""
    text = _characters(content)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files carry a mark at each seam; DOS ends a file with ^Z, and a crash with zeros.
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _characters(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:200]
    if _looks_like_utf16(high_bytes=start[1::2], low_bytes=start[::2]):
        return content.decode("utf-16-le", errors="replace")
    if _looks_like_utf16(high_bytes=start[::2], low_bytes=start[1::2]):
        return content.decode("utf-16-be", errors="replace")
    return content.decode("utf-8", errors="linkcal.western")


def _looks_like_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """In UTF-16, Latin letters and digits have a high byte of zero."""
    return high_bytes.count(0) > 0.7 * len(high_bytes) and low_bytes.count(0) < 0.1 * len(low_bytes)


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Decodes only the bytes that are not UTF-8 as Western, so that one stray byte spoils nothing else."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("linkcal.western", _as_western)


def has_foreign_code_page(content: bytes) -> bool:
    """Tells whether whole words are not UTF-8, as in Cyrillic or Asian text whose code page cannot be told."""
    if content.startswith(tuple(mark for mark, _ in _MARKS)):
        return False
    return any("\ufffd" in run.decode(errors="replace") for run in re.findall(rb"[\x80-\xff]{4,}", content))
