"""A trip's results, with what made them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from django.db import models
from pydantic import TypeAdapter

from campaigns.models.frozen import Freezable
from campaigns.models.trips import Campaign
from campaigns.storage import store
from processing.calibration.difference.ccd import CcdSeries
from processing.calibration.results import TripResult
from processing.errors import InputError
from processing.formats.campaign import schema
from processing.formats.campaign.toml import parse_toml, validated
from processing.formats.files.sources import Source
from processing.version import __version__

TRIP_RESULT = TypeAdapter(TripResult)
_CCD_SERIES = TypeAdapter(CcdSeries)


class Result(Freezable):
    """A result holds a trip's numbers with the campaign file and hashes that gave them. Submission freezes it."""

    FROZEN = models.Q(revisions__isnull=False)

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="results")
    inputs_version = models.PositiveIntegerField()
    software_version = models.CharField(max_length=40)
    campaign_file = models.TextField()
    files = models.JSONField()  # name and SHA-256 of each file, by the folder that the campaign file names
    visit_ids = models.JSONField()  # in the order of the campaign file
    fixed_ids = models.JSONField(default=list)  # visit number, receiver code and id of each fixed receiver at a visit
    document = models.JSONField()  # as `linkcal calibrate --json` prints it
    link_count = models.PositiveIntegerField()  # this and the next, for lists that do not load the document
    provisional = models.BooleanField()
    computed_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"result {self.pk} of {self.campaign}"

    @cached_property
    def outcome(self) -> TripResult:
        """Returns the computed numbers, without the series of the differences."""
        return TRIP_RESULT.validate_python(self.document)

    @cached_property
    def campaign_as_run(self) -> schema.CampaignFile:
        """Returns the campaign file from which this result was computed."""
        return validated(schema.CampaignFile, parse_toml(self.campaign_file))

    def outcome_with_series(self) -> TripResult:
        """Returns the computed numbers, with the series of each difference loaded too."""
        series = {
            (stored.visit_number, stored.receiver_code, stored.signal): stored.series for stored in self.series.all()
        }
        differences = []
        for difference in self.outcome.differences:
            if difference.ccd:
                ccd = replace(difference.ccd, series=series[difference.visit, difference.receiver, difference.signal])
                differences.append(replace(difference, ccd=ccd))
            else:
                differences.append(difference)
        return replace(self.outcome, differences=tuple(differences))

    def read(self, folders: Sequence[str]) -> Iterator[Source | InputError]:
        """Yields the stored input files in these folders of the campaign file."""
        return store.sources(file for folder in folders for file in self.files[folder])

    def numbers(self) -> object:
        """Returns the document without the software's version, to compare what two results have computed."""
        return self.document | {"software_version": None}

    def is_current_for(self, campaign: Campaign) -> bool:
        """Returns whether the result comes from the campaign's present inputs and from this version of Linkcal."""
        if campaign.state == Campaign.State.APPROVED:  # frozen, and never computed again
            return True
        return (self.inputs_version, self.software_version) == (campaign.inputs_version, __version__)

    @cached_property
    def fixed_pks(self) -> dict[tuple[int, str], int]:
        """Returns the id of each `VisitReceiver` by visit number and receiver code, as those were at the time."""
        return {(number, code): pk for number, code, pk in self.fixed_ids}

    def place_of(self, fixed_pk: int) -> tuple[int, str] | None:
        """Returns the visit number and receiver code that a `VisitReceiver` has in this result, or None."""
        return next((place for place, pk in self.fixed_pks.items() if pk == fixed_pk), None)

    def number_of(self, visit_id: int) -> int | None:
        """Returns the number that a visit has in this result, or None. Visits may have come or gone since."""
        return self.visit_ids.index(visit_id) + 1 if visit_id in self.visit_ids else None


class ResultSeries(Freezable):
    """The series of one difference is kept apart from its result, because most pages do not need it."""

    FROZEN = models.Q(result__revisions__isnull=False)

    result = models.ForeignKey(Result, models.CASCADE, related_name="series")
    visit_number = models.PositiveIntegerField()
    receiver_code = models.CharField(max_length=20)
    signal = models.CharField(max_length=20)
    document = models.JSONField()

    class Meta:
        verbose_name_plural = "result series"

    def __str__(self) -> str:
        return f"{self.receiver_code} {self.signal} at visit {self.visit_number}"

    @cached_property
    def series(self) -> CcdSeries:
        """Returns the series as `processing` takes it."""
        return _CCD_SERIES.validate_python(self.document)
