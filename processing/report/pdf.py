"""A report as a PDF. Its texts reach typst as JSON data, never as markup."""

import json
import re
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import noto_cjk_sans_otc
import typst

from processing.calibration.trip.trip_data import Reader
from processing.formats.files.sources import only_file
from processing.formats.pictures import as_jpeg
from processing.progress import Progress, silent
from processing.report.blocks import Block, Picture, Plots, Report, ReportTable
from processing.report.figures import difference_svg
from processing.wording import printable

_LONG_WORD = re.compile(r"[^\s]{22,}")


def render_pdf(report: Report, progress: Progress = silent, read: Reader = lambda paths: ()) -> bytes:
    """Returns the report as a PDF. `read` gives the files of its pictures."""
    # Only fonts that come with the dependencies, so that every machine sets the same pages.
    fonts = [
        str(Path(str(noto_cjk_sans_otc.FONT_PATH)).parent),
        str(Path(matplotlib.get_data_path()) / "fonts" / "ttf"),
    ]
    plots = [block for block in report.blocks if isinstance(block, Plots)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for done, block in enumerate(plots):
            progress(0.9 * done / len(plots), f"Drawing figure {done + 1} of {len(plots)}")
            assert block.difference.ccd
            (folder / f"{block.name}.svg").write_bytes(difference_svg(block.difference.ccd))
        for picture in (block for block in report.blocks if isinstance(block, Picture)):
            source = only_file(read([picture.path]), picture.path)
            (folder / f"{picture.name}.jpg").write_bytes(as_jpeg(source.content, source.name))
        document = vars(report) | {
            "title": _wrappable(report.title),
            "blocks": [_data(block) for block in report.blocks],
        }
        (folder / "report.json").write_text(json.dumps(document))
        (folder / "report.typ").write_bytes((files(__package__) / "report.typ").read_bytes())
        return typst.compile(str(folder / "report.typ"), root=scratch, font_paths=fonts, ignore_system_fonts=True)


def _data(block: Block) -> dict[str, Any]:
    """Returns a block as the JSON data that report.typ sets."""
    if isinstance(block, Plots | Picture):
        return {"kind": block.kind, "name": block.name, "caption": _wrappable(block.caption)}
    if isinstance(block, ReportTable):
        rows = [
            [cell if kind == "h" else _wrappable(cell) for cell, kind in zip(row, block.columns, strict=True)]
            for row in block.rows
        ]
        return vars(block) | {"rows": rows, "caption": _wrappable(block.caption)}
    return {"kind": block.kind, "text": block.text if block.kind == "code" else _wrappable(block.text)}


def _wrappable(text: str) -> str:
    """Returns the text with places to break in its long words, or a long file name would run out of its cell."""
    return _LONG_WORD.sub(lambda word: "\u200b".join(re.findall(".{1,8}", word[0])), printable(text))
