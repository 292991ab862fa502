"""Code results from RINEX, as services: CGGTTS files, and raw differences."""

import io
import zipfile

import numpy as np
from django.http import Http404, HttpResponse, JsonResponse

from campaigns import access
from campaigns.figures.time_plots import Curve, curves_figure, stability_of
from campaigns.forms.tools import CggttsForm, RawForm
from campaigns.views.common import CSV, Request, download, zoomed_view
from campaigns.views.computations import detail_page, finished, list_page
from campaigns.workflow import computations
from processing.calibration.raw_pair import RawComparison, compare_raw, raw_csv
from processing.formats.cggtts.delay_lines import label_of
from processing.tracks.cggtts_files import MadeFiles
from processing.tracks.raw_differences import RawDifferences

_ALL = "cggtts.zip"


def cggtts_list(request: Request) -> HttpResponse:
    lead = "CGGTTS 2E files from a receiver's RINEX observations, one for each signal and day."
    return list_page(request, CggttsForm, title="CGGTTS from RINEX", lead=lead, submit="Make the files")


def cggtts(request: Request, pk: int) -> HttpResponse:
    row = access.computation(request.user, pk, kind="cggtts")

    def results() -> dict[str, object]:
        made = computations.outcome(row, MadeFiles, without="series")
        headers = {file.signal: file.text.partition("\n\n")[0] for file in made.files}
        return {"made": made, "files": [(file, made.codes[file.signal]) for file in made.files], "headers": headers}

    return detail_page(request, row, "campaigns/cggtts.html", results)


def cggtts_figures(request: Request, pk: int) -> HttpResponse:
    made = computations.outcome(finished(request, pk, "cggtts"), MadeFiles)
    curves = [Curve(one.signal, one.mjd_utc, one.mean_ns) for one in made.series]
    return JsonResponse({"refsys": curves_figure(curves, "mean REFSYS / ns", zoomed_view(request))})


def cggtts_file(request: Request, pk: int, name: str) -> HttpResponse:
    made = computations.outcome(finished(request, pk, "cggtts"), MadeFiles, without="series")
    texts = {file.name: file.text for file in made.files}
    if name in texts:
        return download(texts[name], name, "text/plain")
    if name != _ALL:
        raise Http404
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for member, text in texts.items():
            bundle.writestr(member, text)
    return download(buffer.getvalue(), _ALL, "application/zip")


def raw_list(request: Request) -> HttpResponse:
    lead = (
        "a − b for each code of two receivers at one site. The baseline comes from carrier phase, so no coordinates "
        "are needed."
    )
    return list_page(request, RawForm, title="Raw code differences", lead=lead, submit="Compute")


def raw(request: Request, pk: int) -> HttpResponse:
    row = access.computation(request.user, pk, kind="raw")

    def results() -> dict[str, object]:
        found = _comparison(request, pk)
        return {
            "found": found,
            "rows": [(label_of(ccd.signal), found.codes[ccd.signal], ccd) for ccd in found.differences],
        }

    return detail_page(request, row, "campaigns/raw.html", results)


def raw_figures(request: Request, pk: int) -> HttpResponse:
    curves = [
        Curve(label_of(ccd.signal), np.array(ccd.series.mjd_utc), np.array(ccd.series.difference_ns))
        for ccd in _comparison(request, pk).differences
        if ccd.series
    ]
    return JsonResponse(
        {"differences": curves_figure(curves, "a − b / ns", zoomed_view(request))} | stability_of(curves)
    )


def raw_table(request: Request, pk: int) -> HttpResponse:
    return download(raw_csv(_comparison(request, pk)), "raw-differences.csv", CSV)


def _comparison(request: Request, pk: int) -> RawComparison:
    return compare_raw(computations.outcome(finished(request, pk, "raw"), RawDifferences))
