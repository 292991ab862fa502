"""Importing a campaign file, with or without its data files, as a new trip on the site."""

import posixpath
from collections.abc import Sequence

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
from campaigns.workflow.sent_files import SentFiles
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

_FixedReceivers = dict[tuple[str, str], Receiver]  # by the codes of laboratory and receiver in the campaign file


def import_campaign(actor: User, sent: Sequence[tuple[str, bytes]]) -> tuple[Campaign, list[str]]:
    """Returns the new campaign, and notes for the user.

    `sent` has the names and contents of one campaign file and any of its data files, loose or in archives.
    """
    unpacked = [source for name, content in sent for source in unpack(name, content)]
    sources = [source for source in unpacked if isinstance(source, Source)]
    notes = [str(error) for error in unpacked if isinstance(error, InputError)]
    campaign_source = _only_campaign_file(sources, notes)
    described = read_campaign_source(campaign_source)
    files = SentFiles(
        base=posixpath.dirname(campaign_source.name),
        sources=[source for source in sources if source is not campaign_source],
    )
    with transaction.atomic():
        campaign = create_trip(actor, described, notes)
        _attach_files(actor, campaign, described, files, notes)
    return campaign, notes


def _only_campaign_file(sources: list[Source], unpacking_errors: list[str]) -> Source:
    candidates = [
        source for source in sources if source.content.strip() and detect.format_of(source) == detect.CAMPAIGN
    ]
    if len(candidates) == 1:
        return candidates[0]
    if len(sources) == 1 and not unpacking_errors:
        return sources[0]  # reading it will say what it is instead
    cause = f"{counted(len(candidates), 'campaign file')} came with this upload."
    raise InputError(cause, remedy=" ".join(["Send exactly one.", *unpacking_errors[:3]]))


def create_trip(actor: User, described: schema.CampaignFile, notes: list[str]) -> Campaign:
    """Saves and returns the campaign that the file describes. Call it inside a transaction.

    Laboratories and receivers that the register lacks are added to it. Remarks for the user are added to `notes`.
    """
    labs = {visit.lab: _laboratory(actor, visit.lab, described) for visit in described.visit}
    if len(set(labs.values())) < len(labs):
        raise InputError(f"Laboratories differ only in upper and lower case: {listed(labs)}.")
    travelling = _travelling_receiver(actor, described, notes)
    receivers = _fixed_receivers(actor, described, labs, notes)
    campaign = _create_campaign(actor, described, travelling, receivers)
    with changing(campaign, actor):
        for edit in described.budget_edit:
            changes = edit.model_dump(exclude={"key", "reason"}, exclude_none=True)
            _add(actor, campaign, BudgetEdit(campaign=campaign, key=edit.key, reason=edit.reason, changes=changes))
        for number, given in enumerate(described.visit, 1):
            visit = Visit(campaign=campaign, number=number, laboratory=labs[given.lab], **values_of(given, *VISIT_KEYS))
            _add(actor, campaign, visit)
            _add_visit_parts(actor, visit, given, receivers)
            _add_visit_receivers(actor, visit, given, receivers)
    return campaign


def _travelling_receiver(actor: User, described: schema.CampaignFile, notes: list[str]) -> Receiver:
    entry = described.registered(described.travelling)
    owner = _laboratory(actor, entry.lab or described.home, described)
    return _receiver(actor, owner, entry, notes)


def _fixed_receivers(
    actor: User, described: schema.CampaignFile, labs: dict[str, Laboratory], notes: list[str]
) -> _FixedReceivers:
    receivers: _FixedReceivers = {}
    for visit in described.visit:
        for fixed in visit.receiver:
            if (visit.lab, fixed.code) not in receivers:
                entry = described.registered(fixed.code, visit.lab)
                receivers[visit.lab, fixed.code] = _receiver(actor, labs[visit.lab], entry, notes)
    return receivers


def _create_campaign(
    actor: User, described: schema.CampaignFile, travelling: Receiver, receivers: _FixedReceivers
) -> Campaign:
    """Saves the campaign with its settings, but without visits."""
    campaign = Campaign(
        **values_of(described, *CAMPAIGN_KEYS),
        **values_of(described.filters, *FILTER_KEYS),
        **values_of(described.checks, *CHECK_KEYS),
        **{f"ppp_{key}": value for key, value in described.ppp.model_dump().items()},
        travelling=travelling,
        budget_template=template_of(described).model_dump(mode="json", exclude_defaults=True),
        home_reference=receivers.get((described.home, described.home_reference or "")),
    )
    clerical = []
    for (lab, code), receiver in receivers.items():
        if described.registered(code, lab).header_change == "clerical":
            clerical.append(receiver)
    related: records.Related = {"coordinators": [actor], "clerical_receivers": clerical}
    _check_fields(campaign)
    records.save(actor, campaign, related=related, campaign=campaign, reason="Imported from a campaign file")
    return campaign


def _add_visit_parts(actor: User, visit: Visit, given: schema.Visit, receivers: _FixedReceivers) -> None:
    """Saves a visit's counter runs, accepted findings, information sheets, restarts and exclusions."""
    campaign = visit.campaign
    for run in given.counter:
        _add(actor, campaign, CounterRun(visit=visit, **run.model_dump()))
    for acceptance in given.accepted:
        _add(actor, campaign, Acceptance(visit=visit, **acceptance.model_dump()))
    for sheet in given.sheet:
        receiver = receivers.get((given.lab, sheet.receiver), campaign.travelling)
        fields = sheet.model_dump(mode="json", exclude={"receiver", "picture"})
        _add(actor, campaign, Sheet(visit=visit, receiver=receiver, **fields))
    for restart in given.restart:
        _add(actor, campaign, Restart(visit=visit, **restart.model_dump()))
    for exclusion in given.exclusion:
        fields = exclusion.model_dump()
        fields["receiver"] = receivers.get((given.lab, exclusion.receiver or ""))
        fields["signal"] = exclusion.signal or ""
        _add(actor, campaign, Exclusion(visit=visit, **fields))


def _add_visit_receivers(actor: User, visit: Visit, given: schema.Visit, receivers: _FixedReceivers) -> None:
    """Saves a visit's fixed receivers, with their summaries and averaging times."""
    campaign = visit.campaign
    for entry in given.receiver:
        remeasured = values_of(entry, "cab_delay_ns", "ref_delay_ns")
        fixed = VisitReceiver(visit=visit, receiver=receivers[given.lab, entry.code], **remeasured)
        _add(actor, campaign, fixed)
        for summary in entry.summary:
            _add(actor, campaign, Summary(fixed=fixed, **summary.model_dump()))
        for override in entry.averaging:
            _add(actor, campaign, AveragingOverride(fixed=fixed, **override.model_dump()))


def _add(actor: User, campaign: Campaign, part: models.Model) -> None:
    _check_fields(part)
    records.save(actor, part, campaign=campaign)


def _check_fields(record: models.Model) -> None:
    """Enforces the site's limits, such as the length of a name, which a campaign file does not have."""
    try:
        record.clean_fields(exclude=["result", "changes", "revision", "u_ns"])
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        raise InputError(f"{str(record._meta.verbose_name).capitalize()}, {field}: {messages[0]}") from error


def _laboratory(actor: User, code: str, described: schema.CampaignFile) -> Laboratory:
    """Returns the laboratory with this acronym, and registers it first if it is new."""
    laboratory = Laboratory.objects.filter(code__iexact=code).first()
    if laboratory is None:
        fields = next((lab.model_dump() for lab in described.laboratory if lab.code == code), {"code": code})
        laboratory = Laboratory(**fields)
        _check_fields(laboratory)
        register.save_laboratory(actor, laboratory)
    return laboratory


def _receiver(actor: User, laboratory: Laboratory, entry: schema.RegisteredReceiver, notes: list[str]) -> Receiver:
    """Returns the receiver, and registers it first if it is new. An import never rewrites what is registered."""
    receiver = laboratory.receivers.filter(code=entry.code).first()
    if receiver is None:
        return _register_receiver(actor, laboratory, entry)
    if _differs_from_register(entry, receiver):
        notes.append(f"The file gives {receiver} other delays or coordinates than the register. The register's hold.")
    return receiver


def _register_receiver(actor: User, laboratory: Laboratory, entry: schema.RegisteredReceiver) -> Receiver:
    equipment = entry.model_dump(mode="json", include=set(EQUIPMENT_KEYS))
    receiver = Receiver(laboratory=laboratory, code=entry.code, **equipment)
    _check_fields(receiver)
    register.save_receiver(actor, receiver)
    for delays in entry.delays:
        record = DelayRecord(receiver=receiver, **delays.model_dump())
        _check_fields(record)
        register.save_delays(actor, record)
    return receiver


def _differs_from_register(entry: schema.RegisteredReceiver, receiver: Receiver) -> bool:
    positions = entry.model_dump(mode="json", include={"marker_m", "phase_centre_m"}, exclude_none=True)
    if positions != values_of(receiver, *positions):
        return True
    history = [values_of(record, *DELAY_KEYS) for record in receiver.delays.all()]
    return any(delays.model_dump() not in history for delays in entry.delays)


def _attach_files(
    actor: User, campaign: Campaign, described: schema.CampaignFile, files: SentFiles, notes: list[str]
) -> None:
    """Uploads the data files to the visits that name them. Notes those that are missing or left over."""
    used_names = set()
    lacking = []
    for visit, given in zip(campaign.visits.all(), described.visit, strict=True):
        arrivals, receivers_without_files = _receivers_files(visit, given, files)
        lacking += [f"{receiver.code} at visit {visit.number}" for receiver in receivers_without_files]
        used_names |= {name for name, _, _ in arrivals}
        for source in files.matching([*described.products, *given.products]):
            used_names.add(source.name)
            if role_of(source) == "product":
                arrivals.append((source.name, source.stored, None))
        used_names |= _attach_pictures(actor, visit, given, files, notes)
        used_names |= _attach_temperature_log(actor, visit, given, files, notes)
        if arrivals:
            accept_uploads(actor, visit, arrivals)
    if lacking:
        notes.append(f"No files came for {listed(lacking)}. Upload them on the visits' pages.")
    unused = [source.name for source in files.sources if source.name not in used_names]
    if unused:
        notes.append(f"The campaign file does not name {listed(unused, 3)}, so they are not imported.")


def _receivers_files(visit: Visit, given: schema.Visit, files: SentFiles) -> tuple[list[Arrival], list[Receiver]]:
    """Returns the files of a visit's receivers, and the receivers whose paths match no file."""
    wanted = [(visit.campaign.travelling, given.travelling_files)]
    for fixed, entry in zip(visit.fixed.all(), given.receiver, strict=True):
        wanted.append((fixed.receiver, entry.files))
    arrivals: list[Arrival] = []
    receivers_without_files = []
    for receiver, patterns in wanted:
        rival_patterns = [pattern for other, paths in wanted if other != receiver for pattern in paths]
        matches = files.matching(patterns, rival_patterns)
        arrivals += [(source.name, source.stored, receiver) for source in matches]
        if patterns and not matches:
            receivers_without_files.append(receiver)
    return arrivals, receivers_without_files


def _attach_pictures(actor: User, visit: Visit, given: schema.Visit, files: SentFiles, notes: list[str]) -> set[str]:
    """Saves a visit's wiring pictures, and returns the names of the files used."""
    used_names = set()
    for sheet, table in zip(visit.sheets.all(), given.sheet, strict=True):
        if not table.picture:
            continue
        picture = files.single(table.picture, notes)
        if picture is not None:
            setups.save_sheet(actor, sheet, (picture.name, picture.content), seen=None)
            used_names.add(picture.name)
    return used_names


def _attach_temperature_log(
    actor: User, visit: Visit, given: schema.Visit, files: SentFiles, notes: list[str]
) -> set[str]:
    """Saves a visit's temperature log, and returns the names of the files used."""
    if not given.temperature:
        return set()
    log = files.single(given.temperature.file, notes)
    if log is None:
        return set()
    visit.temperature_log = setups.checked_log(log.name, log.stored, given.temperature.column, visit)
    save_visit(actor, visit)
    return {log.name}
