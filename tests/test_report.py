import io
from importlib.resources import files

from pypdf import PdfReader

from processing.calibration.evaluation import evaluate_trip
from processing.formats.campaign.schema import CampaignFile
from processing.report.blocks import Signoff
from processing.report.content import build_report
from processing.report.pdf import render_pdf
from tests.samples import MJD

NAMES = "Główny Urząd Miar, ВНИИФТРИ, 中国计量科学研究院, 한국표준과학연구원"
MARKUP = '#panic("x") $a^2$ *bold* <b> \\u{41} @ref'


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def test_the_command_writes_a_draft_marked_on_every_page(linkcal, tmp_path):
    campaign = files("campaigns.demo") / "published" / "usno-ptb-2010.toml"
    assert linkcal("calibrate", campaign, "--report", tmp_path / "out.pdf", "--json").json["links"]
    pages = pages_of((tmp_path / "out.pdf").read_bytes())
    assert all("DRAFT" in page for page in pages)
    assert "USNO (USNO) PT02 (PTB) GPS:L3P 2 623.97 0.73" in pages[0]
    for chapter in (
        "Equipment and trip",
        "Data used",
        "Differences and closure",
        "Uncertainty budget",
        "Final delays",
        "Annex C",
    ):
        assert any(chapter in page for page in pages)


def test_names_print_in_their_scripts_and_markup_stays_text():
    visits = [
        {"lab": lab, "start_mjd": MJD + n, "end_mjd": MJD + n + 1}
        | {
            "receiver": [
                {"code": "$x_", "summary": [{"signal": "GPS:L3P", "mean_ns": 0.0, "sd_ns": 0.1, "source": MARKUP}]}
            ]
        }
        for n, lab in enumerate(["GUM", "国家授时", "GUM"])
    ]
    campaign = CampaignFile(name=MARKUP, travelling="TR", laboratory=[{"code": "GUM", "name": NAMES}], visit=visits)
    signoff = Signoff(1, "someone on 2025-01-01", "someone else on 2025-01-02")
    pdf = render_pdf(build_report(campaign, evaluate_trip(campaign, None), signoff))
    text = "".join(pages_of(pdf)).replace(" ", "")
    for expected in (*NAMES.split(", "), MARKUP, "Revision 1, approved"):
        assert expected.replace(" ", "") in text
    fonts = {
        font["/BaseFont"] for page in PdfReader(io.BytesIO(pdf)).pages for font in page["/Resources"]["/Font"].values()
    }
    assert any("NotoSansCJK" in font for font in fonts)
    assert "DRAFT" not in text
