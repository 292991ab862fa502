"""Send files to a site through its API, skipping those that it has. The token is read from LINKCAL_TOKEN."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from processing.commands.output import add_json_option, print_json
from processing.documents import as_document
from processing.errors import InputError
from processing.wording import counted


def add_arguments(parser: ArgumentParser) -> None:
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
    from webapp.client import Client

    try:
        token = (
            arguments.token_file.read_text().strip() if arguments.token_file else os.environ.get("LINKCAL_TOKEN", "")
        )
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.", file=str(arguments.token_file)) from error
    if not token or not arguments.url:
        raise InputError(
            "The site's address and a token are needed.",
            remedy="Give --url, and set LINKCAL_TOKEN to a token from your account's page.",
        )
    client = Client(arguments.url, token)
    if arguments.visit:
        outcome = client.send_new(
            f"visits/{arguments.visit}/uploads",
            arguments.paths,
            arguments.receiver and arguments.receiver.rpartition(":")[2],
        )
    else:
        outcome = client.send_new(
            f"receivers/{client.receiver_id(arguments.receiver or '')}/uploads", arguments.paths, None
        )
    if arguments.json:
        print_json(as_document(outcome))
    else:
        print(f"{counted(len(outcome.sent), 'file')} sent, {outcome.skipped} skipped.")
    return 0
