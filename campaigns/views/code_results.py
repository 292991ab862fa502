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

_ZIP_NAME = "cggtts.zip"


def cggtts_list(request: Request) -> HttpResponse:
    """Lists the user's requests for CGGTTS files, and takes a new one."""
    lead = "CGGTTS 2E files from a receiver's RINEX observations, one for each signal and day."
    return list_page(request, CggttsForm, title="CGGTTS from RINEX", lead=lead, submit="Make the files")


def cggtts(request: Request, pk: int) -> HttpResponse:
    """Shows the CGGTTS files that one computation made, with their headers."""
    computation = access.computation(request.user, pk, kind="cggtts")

    def results() -> dict[str, object]:
        made = computations.outcome(computation, MadeFiles, without="series")
        headers = {file.signal: file.text.partition("\n\n")[0] for file in made.files}
        return {"made": made, "files": [(file, made.codes[file.signal]) for file in made.files], "headers": headers}

    return detail_page(request, computation, "campaigns/cggtts.html", results)


def cggtts_figures(request: Request, pk: int) -> HttpResponse:
    """Returns the figure of each signal's mean REFSYS as JSON."""
    made = computations.outcome(finished(request, pk, "cggtts"), MadeFiles)
    curves = [Curve(series.signal, series.mjd_utc, series.mean_ns) for series in made.series]
    return JsonResponse({"refsys": curves_figure(curves, "mean REFSYS / ns", zoomed_view(request))})


def cggtts_file(request: Request, pk: int, name: str) -> HttpResponse:
    """Downloads one CGGTTS file, or all of them as one archive."""
    made = computations.outcome(finished(request, pk, "cggtts"), MadeFiles, without="series")
    texts = {file.name: file.text for file in made.files}
    if name in texts:
        return download(texts[name], name, "text/plain")
    if name != _ZIP_NAME:
        raise Http404
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for member, text in texts.items():
            bundle.writestr(member, text)
    return download(buffer.getvalue(), _ZIP_NAME, "application/zip")


def raw_list(request: Request) -> HttpResponse:
    """Lists the user's raw code differences, and takes a request for new ones."""
    lead = (
        "a − b for each code of two receivers at one site. The baseline comes from carrier phase, so no coordinates "
        "are needed."
    )
    return list_page(request, RawForm, title="Raw code differences", lead=lead, submit="Compute")


def raw(request: Request, pk: int) -> HttpResponse:
    """Shows the raw code differences of two receivers."""
    computation = access.computation(request.user, pk, kind="raw")

    def results() -> dict[str, object]:
        comparison = _comparison(request, pk)
        return {
            "found": comparison,
            "rows": [(label_of(ccd.signal), comparison.codes[ccd.signal], ccd) for ccd in comparison.differences],
        }

    return detail_page(request, computation, "campaigns/raw.html", results)


def raw_figures(request: Request, pk: int) -> HttpResponse:
    """Returns the figures of the raw differences and of their stability as JSON."""
    curves = [
        Curve(label_of(ccd.signal), np.array(ccd.series.mjd_utc), np.array(ccd.series.difference_ns))
        for ccd in _comparison(request, pk).differences
        if ccd.series
    ]
    figure = curves_figure(curves, "a − b / ns", zoomed_view(request))
    return JsonResponse({"differences": figure} | stability_of(curves))


def raw_table(request: Request, pk: int) -> HttpResponse:
    """Downloads the raw differences as CSV."""
    return download(raw_csv(_comparison(request, pk)), "raw-differences.csv", CSV)


def _comparison(request: Request, pk: int) -> RawComparison:
    return compare_raw(computations.outcome(finished(request, pk, "raw"), RawDifferences))
