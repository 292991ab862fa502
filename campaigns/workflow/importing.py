"""A campaign file, with or without its data files, to a new trip on the site."""

import posixpath
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

from django.core.exceptions import ValidationError
from django.db import models, transaction

from campaigns.models import (
    Acceptance,
    AveragingOverride,
    BudgetEdit,
    Campaign,
    CounterRun,
    DelayRecord,
    Exclusion,
    Laboratory,
    Receiver,
    Restart,
    Sheet,
    Summary,
    User,
    Visit,
    VisitReceiver,
)
from campaigns.models.receivers import DELAY_KEYS
from campaigns.workflow import records, register, setups
from campaigns.workflow.campaign_file import (
    CAMPAIGN_KEYS,
    CHECK_KEYS,
    EQUIPMENT_KEYS,
    FILTER_KEYS,
    VISIT_KEYS,
    values_of,
)
from campaigns.workflow.trips import changing, save_visit
from campaigns.workflow.uploads import Arrival, accept_uploads
from processing.calibration.trip.rinex_work import role_of
from processing.calibration.uncertainty.budget_lines import template_of
from processing.errors import InputError
from processing.formats import detect
from processing.formats.campaign import schema
from processing.formats.campaign.toml import read_campaign_source
from processing.formats.files.sources import Source, unpack
from processing.wording import counted, listed


def import_campaign(actor: User, sent: Sequence[tuple[str, bytes]]) -> tuple[Campaign, list[str]]:
    """`sent` holds one campaign file and any of its data files, loose or in archives. Returns notes too."""
    found = [source for name, content in sent for source in unpack(name, content)]
    sources = [source for source in found if isinstance(source, Source)]
    notes = [str(error) for error in found if isinstance(error, InputError)]
    candidates = [
        source for source in sources if source.content.strip() and detect.format_of(source) == detect.CAMPAIGN
    ]
    if not candidates and len(found) == 1 and sources:
        candidates = sources  # reading it will say what it is instead
    if len(candidates) != 1:
        cause = f"{counted(len(candidates), 'campaign file')} came with this upload."
        raise InputError(cause, remedy=" ".join(["Send exactly one.", *notes[:3]]))
    described = read_campaign_source(candidates[0])
    data = [source for source in sources if source is not candidates[0]]
    with transaction.atomic():
        campaign = create_trip(actor, described, notes)
        _attach_files(actor, campaign, described, posixpath.dirname(candidates[0].name), data, notes)
    return campaign, notes


def create_trip(actor: User, described: schema.CampaignFile, notes: list[str]) -> Campaign:
    """Call it inside a transaction. Laboratories and receivers that the register lacks are added to it."""
    labs = {visit.lab: _laboratory(actor, visit.lab, described) for visit in described.visit}
    if len(set(labs.values())) < len(labs):
        raise InputError(f"Laboratories differ only in upper and lower case: {listed(labs)}.")
    owner = described.registered(described.travelling).lab
    travelling = _receiver(
        actor, _laboratory(actor, owner or described.home, described), described.registered(described.travelling), notes
    )
    pairs = dict.fromkeys((visit.lab, fixed.code) for visit in described.visit for fixed in visit.receiver)
    receivers = {
        (lab, code): _receiver(actor, labs[lab], described.registered(code, lab), notes) for lab, code in pairs
    }
    campaign = Campaign(
        **values_of(described, *CAMPAIGN_KEYS),
        **values_of(described.filters, *FILTER_KEYS),
        **values_of(described.checks, *CHECK_KEYS),
        **{f"ppp_{key}": value for key, value in described.ppp.model_dump().items()},
        travelling=travelling,
        budget_template=template_of(described).model_dump(mode="json", exclude_defaults=True),
        home_reference=receivers.get((described.home, described.home_reference or "")),
    )
    clerical = [
        rx for (lab, code), rx in receivers.items() if described.registered(code, lab).header_change == "clerical"
    ]
    related: records.Related = {"coordinators": [actor], "clerical_receivers": clerical}
    records.save(actor, _checked(campaign), related=related, campaign=campaign, reason="Imported from a campaign file")

    def add(part: models.Model) -> None:
        records.save(actor, _checked(part), campaign=campaign)

    with changing(campaign, actor):
        for edit in described.budget_edit:
            changes = edit.model_dump(exclude={"key", "reason"}, exclude_none=True)
            add(BudgetEdit(campaign=campaign, key=edit.key, reason=edit.reason, changes=changes))
        for number, given in enumerate(described.visit, 1):
            add(
                visit := Visit(
                    campaign=campaign, number=number, laboratory=labs[given.lab], **values_of(given, *VISIT_KEYS)
                )
            )
            for run in given.counter:
                add(CounterRun(visit=visit, **run.model_dump()))
            for acceptance in given.accepted:
                add(Acceptance(visit=visit, **acceptance.model_dump()))
            for sheet in given.sheet:
                fields = sheet.model_dump(mode="json", exclude={"receiver", "picture"})
                add(Sheet(visit=visit, receiver=receivers.get((given.lab, sheet.receiver), travelling), **fields))
            for restart in given.restart:
                add(Restart(visit=visit, **restart.model_dump()))
            for exclusion in given.exclusion:
                scope = {
                    "receiver": receivers.get((given.lab, exclusion.receiver or "")),
                    "signal": exclusion.signal or "",
                }
                add(Exclusion(visit=visit, **exclusion.model_dump() | scope))
            for entry in given.receiver:
                remeasured = values_of(entry, "cab_delay_ns", "ref_delay_ns")
                add(fixed := VisitReceiver(visit=visit, receiver=receivers[given.lab, entry.code], **remeasured))
                for summary in entry.summary:
                    add(Summary(fixed=fixed, **summary.model_dump()))
                for override in entry.averaging:
                    add(AveragingOverride(fixed=fixed, **override.model_dump()))
    return campaign


def _checked(record: models.Model) -> models.Model:
    """The site has limits, such as the length of a name, that the file has not."""
    try:
        record.clean_fields(exclude=["result", "changes", "revision", "u_ns"])
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        raise InputError(f"{str(record._meta.verbose_name).capitalize()}, {field}: {messages[0]}") from error
    return record


def _laboratory(actor: User, code: str, described: schema.CampaignFile) -> Laboratory:
    laboratory = Laboratory.objects.filter(code__iexact=code).first()
    if laboratory is None:
        named = next((lab.model_dump() for lab in described.laboratory if lab.code == code), {"code": code})
        _checked(laboratory := Laboratory(**named))
        register.save_laboratory(actor, laboratory)
    return laboratory


def _receiver(actor: User, laboratory: Laboratory, entry: schema.RegisteredReceiver, notes: list[str]) -> Receiver:
    """An import never rewrites what a laboratory has registered."""
    positions = entry.model_dump(mode="json", include={"marker_m", "phase_centre_m"}, exclude_none=True)
    receiver = laboratory.receivers.filter(code=entry.code).first()
    if receiver is None:
        _checked(
            receiver := Receiver(
                laboratory=laboratory, code=entry.code, **entry.model_dump(mode="json", include=set(EQUIPMENT_KEYS))
            )
        )
        register.save_receiver(actor, receiver)
        for delays in entry.delays:
            _checked(record := DelayRecord(receiver=receiver, **delays.model_dump()))
            register.save_delays(actor, record)
        return receiver
    history = [values_of(record, *DELAY_KEYS) for record in receiver.delays.all()]
    if positions != values_of(receiver, *positions) or any(dated.model_dump() not in history for dated in entry.delays):
        notes.append(f"The file gives {receiver} other delays or coordinates than the register. The register's hold.")
    return receiver


def _attach_files(
    actor: User, campaign: Campaign, described: schema.CampaignFile, base: str, sources: list[Source], notes: list[str]
) -> None:
    used, lacking = set(), []
    for visit, given in zip(campaign.visits.all(), described.visit, strict=True):
        wanted = [(campaign.travelling, given.travelling_files)]
        wanted += [
            (fixed.receiver, entry.files) for fixed, entry in zip(visit.fixed.all(), given.receiver, strict=True)
        ]
        arrivals: list[Arrival] = []
        for receiver, patterns in wanted:
            others = [pattern for other, paths in wanted if other != receiver for pattern in paths]
            matches = {source.name: source for p in patterns for source in _matching(p, base, sources, others)}
            arrivals += [(name, source.stored, receiver) for name, source in matches.items()]
            used |= set(matches)
            if patterns and not matches:
                lacking.append(f"{receiver.code} at visit {visit.number}")
        products = {
            one.name: one for p in (*described.products, *given.products) for one in _matching(p, base, sources, [])
        }
        arrivals += [(name, source.stored, None) for name, source in products.items() if role_of(source) == "product"]
        used |= set(products)
        used |= _attach_attachments(actor, visit, given, lambda path: _matching(path, base, sources, []), notes)
        if arrivals:
            accept_uploads(actor, visit, arrivals)
    if lacking:
        notes.append(f"No files came for {listed(lacking)}. Upload them on the visits' pages.")
    if unused := [source.name for source in sources if source.name not in used]:
        notes.append(f"The campaign file does not name {listed(unused, 3)}, so they are not imported.")


def _attach_attachments(
    actor: User, visit: Visit, given: schema.Visit, find: Callable[[str], list[Source]], notes: list[str]
) -> set[str]:
    """The temperature log and the wiring pictures. Returns the names of the files taken."""
    taken = set()
    paths = {
        sheet: table.picture for sheet, table in zip(visit.sheets.all(), given.sheet, strict=True) if table.picture
    }
    for sheet, path in [*paths.items(), *([(None, given.temperature.file)] if given.temperature else [])]:
        if len(found := find(path)) != 1:
            notes.append(f"No single file came for {path}. Upload it on the visit's page.")
            continue
        taken.add(found[0].name)
        if sheet:
            setups.save_sheet(actor, sheet, (found[0].name, found[0].content), None)
        elif given.temperature:
            visit.temperature_log = setups.checked_log(found[0].name, found[0].stored, given.temperature.column, visit)
            save_visit(actor, visit)
    return taken


def _matching(pattern: str, base: str, sources: list[Source], others: list[str]) -> list[Source]:
    """By the whole path where folders came along. Else by the last part, if no other receiver's pattern fits too."""
    parts = posixpath.normpath(posixpath.join(base, pattern)).split("/")

    def under_pattern(name: str) -> bool:
        names = name.split("/")
        return len(names) >= len(parts) and all(a == b or fnmatchcase(a, b) for a, b in zip(names, parts, strict=False))

    def named_by(name: str, path: str) -> bool:
        last = posixpath.basename(posixpath.normpath(path))
        return fnmatchcase(posixpath.basename(name), last) or name.startswith(f"{last}/")

    return [source for source in sources if under_pattern(source.name)] or [
        source
        for source in sources
        if named_by(source.name, pattern) and not any(named_by(source.name, other) for other in others)
    ]
