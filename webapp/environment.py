"""What the settings take from the environment and the data folder."""

import os
import re
import secrets
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from processing.errors import InputError

DEFAULT_DATA = "linkcal-data"


def data_folder() -> Path:
    """Returns the site's data folder, and makes it if it is missing."""
    folder = Path(os.environ.get("LINKCAL_DATA") or DEFAULT_DATA).resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The data folder cannot be made: {error.strerror}.", file=str(folder)) from error
    return folder


def secret_key(folder: Path) -> str:
    """Returns Django's secret key. Unless the environment gives it, it is made once and kept with the data."""
    given = os.environ.get("LINKCAL_SECRET_KEY")
    if given:
        return given
    path = folder / "secret-key"
    if not path.exists():
        # Web and worker may start together: a link appears whole, and only one of the two wins.
        draft = folder / f"secret-key.{secrets.token_hex(8)}"
        draft.touch(mode=0o600)
        draft.write_text(secrets.token_urlsafe(50))
        try:
            path.hardlink_to(draft)
        except FileExistsError:
            pass
        except OSError:  # a file system without links
            draft.replace(path)
        draft.unlink(missing_ok=True)
    return path.read_text().strip()


def public_address() -> SplitResult:
    """Returns the address at which users reach the site, from LINKCAL_URL."""
    address = urlsplit(os.environ.get("LINKCAL_URL") or "http://127.0.0.1:8000")
    if address.scheme not in ("http", "https") or not address.hostname or address.path.strip("/"):
        raise InputError(f'LINKCAL_URL is "{address.geturl()}".', remedy="Give one like https://linkcal.example.org.")
    return address


def number(variable: str, default: float) -> float:
    """Returns the positive number in an environment variable, or the default if it is not set."""
    text = os.environ.get(variable) or str(default)
    if not re.fullmatch(r"\d+(\.\d*)?", text) or not float(text):
        raise InputError(f'{variable} is "{text}".', remedy="Give a positive number.")
    return float(text)


def file_store() -> dict[str, object]:
    """Returns the settings of the file store: S3 if LINKCAL_S3_URL is set, and else the data folder.

    boto3 finds the access keys in its own environment variables.
    """
    url = urlsplit(os.environ.get("LINKCAL_S3_URL", ""))
    if not url.geturl():
        return {"BACKEND": "webapp.storage.AtomicFileSystemStorage"}
    bucket, _, folder = url.path.strip("/").partition("/")
    if url.scheme not in ("http", "https") or not url.hostname or not bucket:
        raise InputError("LINKCAL_S3_URL is not valid.", remedy="Give one like https://s3.example.org/bucket.")
    options = {
        "endpoint_url": f"{url.scheme}://{url.netloc}",
        "bucket_name": bucket,
        "location": folder,
        "addressing_style": "path",
    }
    return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}


def product_archive() -> str:
    """Returns the address from which products are fetched, or an empty text if there is none."""
    url = os.environ.get("LINKCAL_PRODUCT_ARCHIVE", "")
    if url and (urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname):
        raise InputError(
            f'LINKCAL_PRODUCT_ARCHIVE is "{url}".', remedy="Give the http or https address of the weekly folders."
        )
    return url


def mail_settings() -> dict[str, object]:
    """Returns Django's mail settings from LINKCAL_EMAIL_URL. Without it, mail goes to the worker's console."""
    url = urlsplit(os.environ.get("LINKCAL_EMAIL_URL", ""))
    if not url.geturl():
        return {"EMAIL_BACKEND": "django.core.mail.backends.console.EmailBackend"}
    ports = {"smtp": 25, "smtp+tls": 587, "smtps": 465}
    if url.scheme not in ports or not url.hostname:
        raise InputError("LINKCAL_EMAIL_URL is not valid.", remedy="Give one like smtp+tls://user:password@host:587.")
    return {
        "EMAIL_HOST": url.hostname,
        "EMAIL_PORT": url.port or ports[url.scheme],
        "EMAIL_HOST_USER": unquote(url.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(url.password or ""),
        "EMAIL_USE_TLS": url.scheme == "smtp+tls",
        "EMAIL_USE_SSL": url.scheme == "smtps",
        "EMAIL_TIMEOUT": 20,
    }
