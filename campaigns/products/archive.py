"""Downloading a product from the configured archive, which has a folder for each GPS week as the IGS's does."""

import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import (
    HTTPDefaultErrorHandler,
    HTTPErrorProcessor,
    HTTPHandler,
    HTTPRedirectHandler,
    HTTPSHandler,
    OpenerDirector,
    ProxyHandler,
    UnknownHandler,
)

from django.conf import settings

from processing.errors import InputError
from processing.formats import detect
from processing.formats.files.sources import CUT_SHORT, Source, unpack
from processing.formats.inspection import inspect_source
from processing.formats.product_names import igs_names
from processing.physics.gnss_time import gps_week_and_day

ATTEMPTS = 3
TIMEOUT_S = 20.0  # of silence
LONGEST_S = 300.0  # for one file
PAUSE_S = 1.0
_MOST_BYTES = 200 * 1024**2
_FORMATS = {"orbits": detect.ORBITS, "clocks": detect.CLOCKS}


class Unreachable(InputError):
    """The archive fails, which is not the same as its lacking a file."""


def fetch_product(mjd: int, part: str, latency: int) -> Source | None:
    """Returns the day's whole file of `orbits` or `clocks`, or None if the archive has none."""
    name = igs_names(mjd, latency)[part]
    url = f"{_folder_url(mjd)}/{name}"
    for attempt in range(ATTEMPTS):
        time.sleep(PAUSE_S * attempt)
        try:
            return _checked(name, _download(url), _FORMATS[part], mjd)
        except HTTPError as error:
            if error.code in (404, 410):
                return None
            cause = f"The archive answers with status {error.code}."
        except InputError as error:
            cause = error.cause
        except (OSError, HTTPException) as error:
            cause = f"The transfer fails: {getattr(error, 'reason', None) or error}."
    raise Unreachable(cause, file=name)


def _folder_url(mjd: int) -> str:
    """The GPS week takes the place of `{week}` in the archive's address, or else is added at its end."""
    week, _ = gps_week_and_day(mjd)
    address = settings.PRODUCT_ARCHIVE.rstrip("/")
    if "{week}" not in address:
        address += "/{week}"
    return address.replace("{week}", f"{week:04d}")


def _download(url: str) -> bytes:
    opener = OpenerDirector()  # without the handlers for ftp and files, to which a redirect could lead
    for handler in (
        ProxyHandler,
        UnknownHandler,
        HTTPHandler,
        HTTPSHandler,
        HTTPDefaultErrorHandler,
        HTTPRedirectHandler,
        HTTPErrorProcessor,
    ):
        opener.add_handler(handler())
    content = bytearray()
    deadline_s = time.monotonic() + LONGEST_S
    with opener.open(url, timeout=TIMEOUT_S) as response:
        while chunk := response.read1(1 << 20):
            content += chunk
            if len(content) > _MOST_BYTES or time.monotonic() > deadline_s:
                raise InputError("The transfer is too large or too slow.")
        if response.length:
            raise InputError("The transfer was cut short.")
    return bytes(content)


def _checked(name: str, content: bytes, kind: str, mjd: int) -> Source:
    """Returns the unpacked download. Raises `InputError` unless it has this format and all hours of this day."""
    source = next(unpack(name, content))
    if isinstance(source, InputError):
        raise source
    verdict = inspect_source(source)
    if verdict.format == "HTML":
        raise InputError("The archive sends a web page in its place: it may want a login.")
    if verdict.error or verdict.format != kind:
        raise InputError(verdict.error or f"Its content is {verdict.format}, not {kind}.")
    if CUT_SHORT in verdict.warnings or len(verdict.hours_by_mjd.get(mjd, ())) < 24:
        raise InputError(f"It is cut short, or not of MJD {mjd}.")
    return source
