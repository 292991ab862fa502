"""Reading and writing the campaign file and budget templates as TOML."""

import re
import tomllib
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign.base import TomlTable
from processing.formats.campaign.schema import FORMAT_VERSION, CampaignFile
from processing.formats.files.sources import Source
from processing.formats.files.text import has_foreign_code_page

AnyTable = TypeVar("AnyTable", bound=TomlTable)


def read_campaign_source(source: Source) -> CampaignFile:
    """Returns the checked content of a campaign file."""
    if detect.format_of(source) not in (detect.CAMPAIGN, detect.TEXT):
        raise detect.wrong_format(source, "a campaign file")
    if source.cut:
        raise InputError("The file is cut short.", remedy="Copy it again.", file=source.name)
    if has_foreign_code_page(source.content):
        raise InputError("Its encoding cannot be told.", remedy="Save it as UTF-8.", file=source.name)
    document = parse_toml(source.text(), source.name)
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = f"It has format_version {version}, and this Linkcal reads up to {FORMAT_VERSION}."
        raise InputError(cause, remedy="Upgrade Linkcal.", file=source.name)
    return validated(CampaignFile, document, source.name)


def parse_toml(text: str, file: str = "") -> dict[str, Any]:
    """Returns the TOML text as a dict, or refuses it with the line of its first mistake."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+).*", str(error))
        cause = str(error).removesuffix(place[0]) if place else str(error)
        remedy = 'Text goes in "straight quotes", paths have forward slashes, and numbers a decimal point.'
        line = int(place[1]) if place else None
        raise InputError(f"Not valid TOML: {cause}.", remedy=remedy, file=file, line=line) from None


def validated(table: type[AnyTable], document: dict[str, Any], file: str = "") -> AnyTable:
    """Returns the document as this kind of table.

    An error names the first wrong key by its place, such as `visit 2, receiver 1, files`.
    """
    try:
        return table.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f" {part + 1}" if isinstance(part, int) else f", {part}" for part in first["loc"])[2:]
        if first["type"] == "missing":
            cause = "This key is missing."
        elif first["type"] == "value_error":
            cause = str(first["ctx"]["error"])
        else:
            cause = f"{first['msg'].replace('tuple', 'list')}, not {first['input']!r:.60}."
        raise InputError(f"{place}: {cause}" if place else cause, file=file) from None


def write_campaign(campaign: CampaignFile) -> str:
    """Returns the campaign as TOML text. Of the values that are defaults, only the main ones are written."""
    always = {"format_version", "name", "travelling", "budget", "travelling_counter", "filters"}
    document = campaign.model_dump(mode="json", include=always)
    return tomli_w.dumps(document | campaign.model_dump(mode="json", exclude=always, exclude_defaults=True))
