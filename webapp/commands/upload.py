"""Send files to a site through its API, skipping those that it has. The token is read from LINKCAL_TOKEN."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from processing.commands.output import add_json_option, print_json
from processing.documents import as_document
from processing.errors import InputError
from processing.wording import counted


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal upload`."""
    parser.add_argument("paths", nargs="+", metavar="PATH", help="folders, files or globs")
    parser.add_argument(
        "--url", default=os.environ.get("LINKCAL_URL"), help="the site's address (default: LINKCAL_URL)"
    )
    parser.add_argument(
        "--visit", type=int, metavar="ID", help="the number in the visit's address; without it, they are running data"
    )
    parser.add_argument("--receiver", metavar="CODE", help="whose files these are, as CODE or LAB:CODE")
    parser.add_argument("--token-file", type=Path, metavar="FILE", help="in place of LINKCAL_TOKEN")
    add_json_option(parser)


def run(arguments: Namespace) -> int:
    """Sends the files to a visit, or without --visit to a receiver's running data."""
    from webapp.client import Client

    token = _token(arguments.token_file)
    if not token or not arguments.url:
        raise InputError(
            "The site's address and a token are needed.",
            remedy="Give --url, and set LINKCAL_TOKEN to a token from your account's page.",
        )
    client = Client(arguments.url, token)
    if arguments.visit:
        code = arguments.receiver.rpartition(":")[2] if arguments.receiver else None
        outcome = client.send_new(f"visits/{arguments.visit}/uploads", arguments.paths, receiver=code)
    else:
        receiver_id = client.receiver_id(arguments.receiver or "")
        outcome = client.send_new(f"receivers/{receiver_id}/uploads", arguments.paths, receiver=None)
    if arguments.json:
        print_json(as_document(outcome))
    else:
        print(f"{counted(len(outcome.sent), 'file')} sent, {outcome.skipped} skipped.")
    return 0


def _token(token_file: Path | None) -> str:
    if token_file is None:
        return os.environ.get("LINKCAL_TOKEN", "")
    try:
        return token_file.read_text().strip()
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.", file=str(token_file)) from error
