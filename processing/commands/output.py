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

BAD_INPUT = 2  # the exit status
_ERASE_REST_OF_LINE = "\033[K"


def add_json_option(parser: ArgumentParser) -> None:
    """Declares --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON document in place of the table")


def add_two_sides(parser: ArgumentParser) -> None:
    """Declares --a and --b, which name the files of the two sides of a difference."""
    for side in "ab":
        parser.add_argument(
            f"--{side}", nargs="+", action="extend", required=True, metavar="PATH", help=f"the files of {side}"
        )


def add_wild_tracks_option(parser: ArgumentParser) -> None:
    """Declares --keep-wild-tracks."""
    parser.add_argument(
        "--keep-wild-tracks", action="store_true", help="keep tracks that disagree with the others of their epoch"
    )


def add_navigation(parser: ArgumentParser, what: str) -> None:
    """Declares --nav, with `what` as its help, and the elevation mask."""
    parser.add_argument("--nav", nargs="+", action="extend", required=True, metavar="PATH", help=what)
    parser.add_argument("--mask", type=float, default=10.0, metavar="DEG", help="lowest elevation (default 10)")


def print_json(document: Any) -> None:
    """Prints the document as strict JSON, which has no NaN."""
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(warnings: Iterable[str]) -> None:
    """Prints each warning to standard error."""
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def terminal_progress() -> Iterator[Progress]:
    """Gives a function that shows progress on one line, which is wiped at the end. Only a terminal gets to see it."""
    if not sys.stderr.isatty():
        yield silent
        return
    try:
        yield _show_progress
    finally:
        _overwrite_line("")


def _show_progress(share: float, step: str) -> None:
    bar = "#" * round(20 * share)
    line = f"[{bar:<20}] {printable(step)}"
    _overwrite_line(line[: shutil.get_terminal_size().columns - 1])


def _overwrite_line(text: str) -> None:
    print(f"\r{text}{_ERASE_REST_OF_LINE}", end="", file=sys.stderr, flush=True)


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> None:
    """Prints the rows in columns, under the titles if there are any. `align` has one `<` or `>` for each column."""
    lines = [[str(cell) for cell in row] for row in (titles, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(line, align, widths, strict=True)]
        print("  ".join(cells).rstrip())


def write_file(path: Path, content: str | bytes) -> None:
    """Writes the file, and raises an `InputError` that names it if that fails."""
    try:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(f"It cannot be written: {error.strerror}.", file=str(path)) from error


def new_files(folder: Path, texts: Mapping[str, str]) -> list[Path]:
    """Writes the texts under their names, and returns the paths. It writes none if one exists: that may be an input."""
    for name in texts:
        if (folder / name).exists():
            raise InputError("It exists already.", remedy="Choose another --out.", file=str(folder / name))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder cannot be made: {error.strerror}.", file=str(folder)) from error
    for name, text in texts.items():
        write_file(folder / name, text)
    return [folder / name for name in texts]
