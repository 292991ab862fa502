"""A trip's own budget, and the site's templates."""

from collections.abc import Iterable
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.text import slugify

from campaigns import access
from campaigns.forms.budget import TemplateForm, TemplateLineForm, TripLineForm
from campaigns.models import BudgetEdit, Campaign, LineComment, Template
from campaigns.models.templates import all_templates
from campaigns.pages.budget_rows import STATISTICAL, BudgetRow, budget_rows
from campaigns.views.common import Request, form_page, posted, removal_page, trip_context
from campaigns.views.visits import remove_part_page
from campaigns.workflow import templates as workflow
from campaigns.workflow import trips
from campaigns.workflow.campaign_file import snapshot
from campaigns.workflow.records import fingerprint
from processing.calibration.uncertainty.budget_lines import STATISTICAL_KEYS, shipped_templates, template_of
from processing.errors import InputError

_LINE_HELP = "For a rectangular distribution of half-width a, the standard uncertainty is a / √3."


def budget(request: Request, pk: int) -> HttpResponse:
    campaign = access.campaign(request.user, pk)
    context = trip_context(request, campaign, "budget")
    last = campaign.revisions.first() if context["sees_all_inputs"] else None
    context |= {"rows": _rows(campaign, last.comments.select_related("author") if last else []), "last": last}
    return render(request, "campaigns/budget.html", context)


def edit_line(request: Request, pk: int, key: str | None = None) -> HttpResponse:
    campaign = access.coordinated_campaign(request.user, pk)
    rows = {row.line.key: row for row in _rows(campaign)}
    if key and key not in rows:
        raise Http404
    edit = campaign.budget_edits.filter(key=key or "").first() or BudgetEdit(campaign=campaign, key=key or "")
    original = rows[key].original if key else None
    initial = rows[key].line.model_dump() | {"seen": fingerprint(edit) if edit.pk else ""} if key else {}

    def save(form: TripLineForm) -> None:
        before = original.model_dump() if original else {}
        changes = {name: value for name, value in form.line().items() if value != before.get(name)}
        if cleared := [name for name, value in changes.items() if value is None]:
            raise InputError(f"{form.fields[cleared[0]].label} cannot be emptied.", remedy="Enter a number.")
        if not changes:
            raise InputError("This is the template's line, unchanged.", remedy="To go back to it, use Revert.")
        if not original and "value_ns" not in changes:
            raise InputError("A new line needs a standard uncertainty.")
        edit.key = key or _new_key(form.cleaned_data["source"], rows)
        edit.changes, edit.reason = changes, form.cleaned_data["reason"]
        trips.save_part(request.user, edit, form.cleaned_data["seen"])

    measured = " Left empty, the visits' measured values hold." * bool(original and original.measured)
    return form_page(
        request,
        TripLineForm(posted(request), initial=initial),
        save,
        title="Change a budget line" if key else "Add a budget line",
        intro=f"For this trip alone. {_LINE_HELP}{measured}",
        back=reverse("budget", args=[pk]),
        compact=True,
    )


def revert_line(request: Request, pk: int, key: str) -> HttpResponse:
    campaign = access.coordinated_campaign(request.user, pk)
    return remove_part_page(request, get_object_or_404(campaign.budget_edits, key=key), reverse("budget", args=[pk]))


def templates(request: Request) -> HttpResponse:
    context = {"templates": all_templates().values(), "shipped": shipped_templates()}
    return render(request, "campaigns/templates.html", context)


def template(request: Request, name: str) -> HttpResponse:
    found = _template(name)
    own_keys = {line.key for line in found.line}
    context = {
        "template": found,
        "rows": [row for row in budget_rows(found) if row.line.key in own_keys],
        "editable": request.user.is_superuser and name not in shipped_templates(),
    }
    return render(request, "campaigns/template.html", context)


def copy_template(request: Request, name: str) -> HttpResponse:
    access.require(request.user.is_superuser, "administrators")
    copy = Template(lines=_template(name).model_dump(mode="json", exclude_defaults=True)["line"])
    return form_page(
        request,
        TemplateForm(posted(request), instance=copy),
        lambda _: workflow.save_template(request.user, copy),
        title=f"Copy the template {name}",
        back=reverse("template", args=[name]),
        then=copy.get_absolute_url,
    )


def edit_template_line(request: Request, name: str, key: str | None = None) -> HttpResponse:
    own = _own_template(request, name)
    lines = {line.key: line.model_dump() for line in own.checked().line}
    if key and key not in lines:
        raise Http404

    def save(form: TemplateLineForm) -> None:
        its_key = key or _new_key(form.cleaned_data["source"], lines)
        own.lines = list((lines | {its_key: {"key": its_key, **form.line()}}).values())
        workflow.save_template(request.user, own, form.cleaned_data["seen"])

    form = TemplateLineForm(posted(request), initial=lines.get(key or "", {}) | {"seen": fingerprint(own)})
    intro = f"Trips that exist keep their own copy. {_LINE_HELP}"
    return form_page(
        request, form, save, title=f"A line of {name}", intro=intro, back=own.get_absolute_url(), compact=True
    )


def remove_template_line(request: Request, name: str, key: str) -> HttpResponse:
    own = _own_template(request, name)
    seen, own.lines = fingerprint(own), [line for line in own.lines if line["key"] != key]
    back = own.get_absolute_url()
    return removal_page(
        request, f"the line {key}", lambda why: workflow.save_template(request.user, own, seen, why), back
    )


def remove_template(request: Request, name: str) -> HttpResponse:
    own = _own_template(request, name)
    return removal_page(
        request, f"the {own}", lambda why: workflow.remove_template(request.user, own, why), reverse("templates")
    )


def _rows(campaign: Campaign, comments: Iterable[LineComment] = ()) -> list[BudgetRow]:
    described = snapshot(campaign).campaign
    return budget_rows(template_of(described), described.budget_edit, described.travelling_counter, comments)


def _template(name: str) -> Any:
    if found := all_templates().get(name):
        return found
    raise Http404


def _own_template(request: Request, name: str) -> Template:
    access.require(request.user.is_superuser, "administrators")
    return get_object_or_404(Template, name=name)


def _new_key(source: str, taken: Iterable[str]) -> str:
    stem, used = slugify(source)[:40] or "line", {*taken, *STATISTICAL_KEYS, STATISTICAL, "new"}
    return next(key for key in (stem, *(f"{stem}-{number}" for number in range(2, len(used) + 3))) if key not in used)
