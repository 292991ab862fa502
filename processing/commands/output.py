"""Results to standard output, everything else to standard error."""

import json
import shutil
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.progress import Progress, silent
from processing.wording import printable

BAD_INPUT = 2


def add_json_option(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document in place of the table")


def add_two_sides(parser: ArgumentParser) -> None:
    for side in "ab":
        parser.add_argument(
            f"--{side}", nargs="+", action="extend", required=True, metavar="PATH", help=f"the files of {side}"
        )


def add_wild_tracks_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--keep-wild-tracks", action="store_true", help="keep tracks that disagree with the others of their epoch"
    )


def add_navigation(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--nav", nargs="+", action="extend", required=True, metavar="PATH", help=what)
    parser.add_argument("--mask", type=float, default=10.0, metavar="DEG", help="lowest elevation (default 10)")


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """One line that is overwritten, on a terminal only."""

    def show(share: float, step: str) -> None:
        done = round(20 * share)
        line = f"[{'#' * done:<20}] {printable(step)}"[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        yield silent
        return
    try:
        yield show
    finally:
        print("\r\033[K", end="", file=sys.stderr, flush=True)


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has one `<` or `>` per column."""
    lines = [[str(cell) for cell in row] for row in (titles, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print(
            "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, align, widths, strict=True)).rstrip()
        )


def write_file(path: Path, content: str | bytes) -> None:
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"It cannot be written: {error.strerror}.", file=str(path)) from error


def new_files(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Writes none if one of them exists: it may be an input."""
    if taken := [name for name in texts if (folder / name).exists()]:
        raise InputError("It exists already.", remedy="Choose another --out.", file=str(folder / taken[0]))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder cannot be made: {error.strerror}.", file=str(folder)) from error
    for name, text in texts.items():
        write_file(folder / name, text)
    return [folder / name for name in texts]
