"""Tells of what a campaign file gives that could change a number, and has found nothing to act on."""

from collections.abc import Iterator, Sequence

from processing.calibration.results import Difference, Notice
from processing.calibration.uncertainty.budget_lines import CampaignLine
from processing.formats.campaign.schema import CampaignFile, Visit
from processing.formats.campaign.setup import measured_by
from processing.physics.signals import components_of, is_ppp

_MEASURED_KEYS = ("counter_jitter_ns", "reference_point_ns", "position_ns")


def unused_inputs(
    campaign: CampaignFile, differences: Sequence[Difference], lines: Sequence[CampaignLine]
) -> Iterator[Notice]:
    """Yields a warning for each setting or value of the campaign file that has no effect."""
    for number, visit in enumerate(campaign.visit, 1):
        at_visit = [difference for difference in differences if difference.visit == number]
        messages = [*_of_measured_lines(visit, lines), *_of_dates(campaign, number)]
        if at_visit:  # until then the files may still be to come
            messages += [
                *_of_exclusions(campaign, visit, at_visit),
                *_of_overrides(visit, at_visit),
                *_of_data(visit, at_visit),
            ]
        yield from (Notice("warning", message, number) for message in messages)
    yield from (Notice("warning", message) for message in _of_trip(campaign, lines))


def _of_dates(campaign: CampaignFile, number: int) -> Iterator[str]:
    visit = campaign.visit[number - 1]
    if number > 1 and visit.start_mjd < campaign.visit[number - 2].end_mjd:
        yield "It starts before the previous visit ends: visits go in travel order."
    for exclusion in visit.exclusion:
        if exclusion.end_mjd <= visit.start_mjd or exclusion.start_mjd >= visit.end_mjd:
            yield f'The exclusion "{exclusion.reason}" lies outside the visit.'


def _of_measured_lines(visit: Visit, lines: Sequence[CampaignLine]) -> Iterator[str]:
    for key in _MEASURED_KEYS:
        if getattr(visit, key) and not any(line.measured == key and line.value_ns is None for line in lines):
            yield f"{key} is not used: the budget has no line that takes its value from the visits."
    for key, counter_ns in measured_by(visit.counter, bool(visit.restart)).items():
        if key in _MEASURED_KEYS and getattr(visit, key) < counter_ns - 0.001:
            yield f"{key} is typed as {getattr(visit, key):g} ns, which replaces the counter's {counter_ns:g} ns."


def _of_exclusions(campaign: CampaignFile, visit: Visit, differences: Sequence[Difference]) -> Iterator[str]:
    for exclusion in visit.exclusion:
        named = [
            candidate
            for candidate in differences
            if exclusion.receiver in (None, campaign.travelling, candidate.receiver)
            and _covers(exclusion.signal, candidate)
        ]
        if not any(difference.ccd for difference in named):
            yield f'The exclusion "{exclusion.reason}" is not used: it fits no difference from files.'


def _covers(signal: str | None, difference: Difference) -> bool:
    """Tells whether an exclusion of this signal applies.

    Raw differences share theirs between a code and its combination.
    """
    if signal in (None, difference.signal):
        return True
    return bool(difference.baseline) and signal in (components_of(difference.signal) or ())


def _of_overrides(visit: Visit, differences: Sequence[Difference]) -> Iterator[str]:
    computed = {(difference.receiver, difference.signal) for difference in differences if difference.ccd}
    for fixed in visit.receiver:
        for override in fixed.averaging:
            if (fixed.code, override.signal) not in computed:
                yield (
                    f"The averaging time of {fixed.code} for {override.signal} is not used: there is no such "
                    "difference from files."
                )


def _of_data(visit: Visit, differences: Sequence[Difference]) -> Iterator[str]:
    from_files = [difference for difference in differences if difference.ccd]
    from_tracks = [difference for difference in from_files if not difference.baseline and not is_ppp(difference.signal)]
    if visit.travelling_position_m and not from_tracks:
        yield "The better coordinates are not used: they correct CGGTTS tracks, and no difference here is from tracks."
    if visit.temperature and not from_files:
        yield "The temperature log is not used: no difference here is from files."


def _of_trip(campaign: CampaignFile, lines: Sequence[CampaignLine]) -> Iterator[str]:
    visited = {visit.lab for visit in campaign.visit}
    for laboratory in campaign.laboratory:
        if laboratory.code not in visited:
            yield f"The laboratory {laboratory.code} is named, and takes part in no visit."
    if campaign.filters.keep_wild_tracks:
        yield "Wild tracks are kept, as the settings ask. A faulty satellite then moves C without a finding."
    if campaign.travelling_counter and not any(line.of_counter and line.applies == "each" for line in lines):
        yield "That one counter travels changes nothing: no line of the budget is marked as the counter's."
    for line in lines:
        if line.correlation and line.applies == "once":
            yield f'The correlation of the budget line "{line.key}" is not used, since the line applies only once.'
