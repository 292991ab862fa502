"""Budget templates that administrators make. The shipped ones are files of `processing`."""

from django.db import models
from django.urls import reverse

from processing.calibration.uncertainty.budget_lines import shipped_templates
from processing.formats.campaign.budget import BudgetTemplate
from processing.formats.campaign.toml import validated


class Template(models.Model):
    """A template lists the lines with which a trip's uncertainty budget starts."""

    name = models.SlugField(unique=True, help_text="In lower case, such as ptb-2011-choke-ring.")
    title = models.CharField(max_length=200, blank=True)
    lines = models.JSONField()

    class Meta:
        ordering = ["name"]
        verbose_name = "budget template"

    def __str__(self) -> str:
        return f"budget template {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("template", args=[self.name])

    def checked(self) -> BudgetTemplate:
        """Returns the template as `processing` takes it. Raises `InputError` if it is not valid."""
        return validated(BudgetTemplate, {"name": self.name, "title": self.title, "line": self.lines})


def all_templates() -> dict[str, BudgetTemplate]:
    """Returns the shipped templates and the site's own, by name."""
    return shipped_templates() | {template.name: template.checked() for template in Template.objects.all()}
