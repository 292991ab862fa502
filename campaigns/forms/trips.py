"""Planning a trip and its settings."""

from itertools import pairwise
from typing import Any

from django import forms
from django.db.models import Q

from campaigns.forms.base import IntervalForm, RecordForm, set_choices, set_queryset
from campaigns.forms.fields import ManyFilesInput
from campaigns.models import Campaign, Receiver, User, Visit
from campaigns.models.templates import all_templates


class PlanForm(RecordForm):
    """Names a new trip, and chooses its travelling receiver and budget template."""

    budget = forms.ChoiceField(label="Budget template", help_text="The trip keeps its own copy.")

    class Meta(RecordForm.Meta):
        model = Campaign
        fields = ["name", "travelling", "budget", "travelling_counter"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        set_queryset(self, "travelling", Receiver.objects.select_related("laboratory"))
        self.templates = all_templates()
        set_choices(self, "budget", [(name, f"{name}: {template.title}") for name, template in self.templates.items()])

    def clean_budget(self) -> str:
        name: str = self.cleaned_data["budget"]
        self.instance.budget_template = self.templates[name].model_dump(mode="json", exclude_defaults=True)
        return name


class NewVisitForm(IntervalForm):
    """Takes the laboratory and the dates of a new visit."""

    class Meta(IntervalForm.Meta):
        model = Visit
        fields = ["laboratory", "start_mjd", "end_mjd"]


class Itinerary(forms.BaseFormSet):
    """Holds the visits of a new trip, which must follow each other and end at home."""

    def visits(self) -> list[Visit]:
        """Returns the visits of the rows that were filled in, not yet saved."""
        return [form.instance for form in self.forms if form.has_changed()]

    def clean(self) -> None:
        if any(self.errors):
            return
        visits = self.visits()
        if len({visit.laboratory for visit in visits}) < 2 or visits[0].laboratory != visits[-1].laboratory:
            raise forms.ValidationError("A trip starts at home, visits at least one other laboratory and ends at home.")
        for number, (earlier, later) in enumerate(pairwise(visits), 2):
            if later.start_mjd < earlier.end_mjd:
                raise forms.ValidationError(f"Visit {number} starts before the one above it ends.")


ItineraryForms: Any = forms.formset_factory(NewVisitForm, formset=Itinerary, extra=3, max_num=100)


class SettingsForm(RecordForm):
    """Edits a trip's settings and its coordinators."""

    class Meta(RecordForm.Meta):
        model = Campaign
        fields = [
            "name",
            "travelling_counter",
            "home_reference",
            "clerical_receivers",
            "mask_deg",
            "min_track_s",
            "max_dsg_ns",
            "keep_wild_tracks",
            "threshold_ns",
            "min_days",
            "code_source",
            "ppp_systems",
            "ppp_interval_s",
            "ppp_mask_deg",
            "ppp_source",
            "cal_id",
            "delays_valid_from_mjd",
            "coordinators",
        ]
        widgets = {"clerical_receivers": forms.CheckboxSelectMultiple, "coordinators": forms.CheckboxSelectMultiple}
        labels = {"clerical_receivers": "Header changes that were only clerical"}
        help_texts = {
            "home_reference": "The receiver whose delays are taken as right. By default the first.",
            "clerical_receivers": (
                "Tick a receiver whose header delays changed during the trip though its equipment did not. "
                "Its earlier data are then brought to the last header."
            ),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        campaign = self.instance
        fixed = Receiver.objects.filter(visits__visit__campaign=campaign).select_related("laboratory").distinct()
        set_queryset(self, "clerical_receivers", fixed)
        home = campaign.visits.values("laboratory").filter(number=1)
        set_queryset(self, "home_reference", fixed.filter(laboratory__in=home))
        eligible = Q(is_coordinator=True, is_active=True) | Q(pk__in=campaign.coordinators.all())
        set_queryset(self, "coordinators", User.objects.filter(eligible).order_by("username"))


class FilesForm(forms.Form):
    """Takes several files or archives."""

    sent = forms.Field(label="Files or archives", widget=ManyFilesInput)

    def contents(self) -> list[tuple[str, bytes]]:
        """Returns the name and the bytes of each file."""
        return [(file.name or "file", file.read()) for file in self.cleaned_data["sent"]]


class ImportForm(FilesForm):
    """Takes a campaign file with its data files."""

    sent = forms.Field(
        label="Campaign file, and any of its data files",
        widget=ManyFilesInput,
        help_text="Choose the .toml file alone, together with the files that it names, or one archive of them all.",
    )
