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
    """Text with plain line feeds, from UTF-8, UTF-16, UTF-32 or a Western code page."""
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
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.1 * len(others):
            return content.decode(encoding, errors="replace")
    return content.decode("utf-8", errors="linkcal.western")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Only the bytes that are no UTF-8, so that one stray byte spoils nothing else."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("linkcal.western", _as_western)


def has_foreign_code_page(content: bytes) -> bool:
    """Whole words of bytes that are no UTF-8: Cyrillic or Asian text in a code page that cannot be told."""
    if content.startswith(tuple(mark for mark, _ in _MARKS)):
        return False
    return any("\ufffd" in run.decode(errors="replace") for run in re.findall(rb"[\x80-\xff]{4,}", content))
