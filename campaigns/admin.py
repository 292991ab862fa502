"""Django's admin. It goes through the workflow, so each change is audited, recomputed and held to the freeze."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.forms import ModelForm
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from campaigns import access, models
from campaigns.forms.base import RecordForm
from campaigns.forms.fields import MjdInput
from campaigns.models.fields import MjdField
from campaigns.views.common import origin
from campaigns.workflow import register, templates, trips
from processing.errors import InputError

_REASON = "In the admin"


class Site(admin.AdminSite):
    """The admin site is open to administrators and reviewers."""

    site_header = site_title = "Linkcal administration"
    index_title = "Records"
    index_template = "campaigns/admin_index.html"

    def has_permission(self, request: Any) -> bool:
        return bool(request.user.is_active and access.is_reviewer(request.user))

    def login(self, request: Any, extra_context: Any = None) -> HttpResponse:
        """Leads to the site's own sign-in page, so that there is only one way to sign in."""
        if not request.user.is_authenticated:
            return redirect_to_login(origin(request, "/admin/"))
        if not self.has_permission(request):
            raise PermissionDenied("Only administrators and reviewers can do this.")
        return redirect("admin:index")


site = Site()


class Records(admin.ModelAdmin):
    """These pages show the records that Linkcal itself writes, and let nobody change them."""

    actions: Any = None
    show_full_result_count = False

    def has_add_permission(self, request: Any) -> bool:
        return False

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return False


class Revisions(Records):
    """These read-only pages are open to reviewers too."""

    def has_module_permission(self, request: Any) -> bool:
        return site.has_permission(request)

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return site.has_permission(request)

    @admin.display(description="review")
    def review(self, revision: models.Revision) -> str:
        """Returns a link to the revision's page on the site."""
        return format_html(
            '<a href="{}">{}</a>', revision.get_absolute_url(), "Review it" if revision.is_open else "Open"
        )


class Jobs(Records):
    """These pages show the jobs, and can queue stopped ones again."""

    actions = ["run_again"]

    @admin.action(description="Run the chosen failed or cancelled jobs again")
    def run_again(self, request: Any, jobs: QuerySet[models.Job]) -> None:
        """Queues the chosen jobs again, if they have failed or were cancelled."""
        count = trips.requeue_jobs(request.user, jobs)
        self.message_user(request, f"{count} queued again.")


class Editable(admin.ModelAdmin):
    """These pages change records through `save` and `remove`, which are the workflow's functions for the model."""

    form = RecordForm
    formfield_overrides = {MjdField: {"form_class": MjdInput}}
    actions: Any = None  # deleting in bulk would pass the workflow by
    fixed_fields: tuple[str, ...] = ()  # what a record belongs to, which cannot change once it exists
    can_add = True
    save: Callable[..., None]
    remove: Callable[..., None] | None = None

    def get_readonly_fields(self, request: Any, obj: Any = None) -> tuple[str, ...]:
        if obj is None:
            return tuple(self.readonly_fields)
        return (*self.readonly_fields, *self.fixed_fields)

    def has_add_permission(self, request: Any) -> bool:
        return self.can_add and super().has_add_permission(request)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return type(self).remove is not None and super().has_delete_permission(request, obj)

    def save_model(self, request: Any, obj: Model, form: ModelForm, change: bool) -> None:
        type(self).save(request.user, obj, form.cleaned_data)

    def save_related(self, request: Any, form: ModelForm, formsets: Any, change: bool) -> None:
        """Does nothing, because `save` has saved the related records too."""

    def delete_model(self, request: Any, obj: Model) -> None:
        remove = type(self).remove
        assert remove
        remove(request.user, obj, _REASON)

    def changeform_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        return _showing_refusals(request, lambda: super(Editable, self).changeform_view(request, *args, **kwargs))

    def delete_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        return _showing_refusals(request, lambda: super(Editable, self).delete_view(request, *args, **kwargs))


def _showing_refusals(request: Any, view: Callable[[], HttpResponse]) -> HttpResponse:
    """Runs a view, and shows a refusal of the workflow as a message on the same page."""
    try:
        return view()
    except InputError as error:
        messages.error(request, f"Nothing was changed. {error}")
        return redirect(request.path)


def _plainly(save: Callable[..., None]) -> Callable[..., None]:
    """Adapts a function of the workflow that needs nothing from the form but its `seen`."""
    return lambda actor, record, data: save(actor, record, seen=data["seen"])


def _save_trip(actor: models.User, campaign: models.Campaign, data: dict[str, Any]) -> None:
    related = {"coordinators": data["coordinators"], "clerical_receivers": data["clerical_receivers"]}
    trips.change_trip(actor, campaign, related, data["seen"])


def _save_membership(actor: models.User, membership: models.Membership, data: dict[str, Any]) -> None:
    membership.pk = register.add_member(actor, membership.laboratory, membership.user).pk


def _show(
    model: type[Model],
    base: type[admin.ModelAdmin],
    *,
    columns: str = "",
    search: str = "",
    filters: str = "",
    **options: Any,
) -> None:
    """Adds a model to the admin. `columns`, `search` and `filters` are names of fields, separated by spaces."""
    site.register(
        model,
        base,
        list_display=["__str__", *columns.split()],
        search_fields=search.split(),
        list_filter=filters.split(),
        **options,
    )


_PART: dict[str, Any] = {"save": _plainly(trips.save_part), "remove": trips.remove_part}
_USER_FIELDS = [
    "username",
    "first_name",
    "last_name",
    "email",
    "is_coordinator",
    "is_reviewer",
    "is_superuser",
    "is_active",
]

_show(
    models.User,
    Editable,
    columns="username email is_active",
    search="username email last_name",
    filters="is_coordinator is_reviewer is_superuser",
    save=_plainly(register.save_user),
    fields=[*_USER_FIELDS, "seen"],
)
_show(
    models.Laboratory,
    Editable,
    columns="name place",
    search="code name",
    save=_plainly(register.save_laboratory),
    remove=register.remove_unused,
)
_show(
    models.Membership,
    Editable,
    search="user__username",
    filters="laboratory",
    save=_save_membership,
    remove=register.remove_member,
    has_change_permission=lambda *_, **__: False,
)
_show(
    models.Receiver,
    Editable,
    columns="model antenna",
    search="code",
    filters="laboratory",
    save=_plainly(register.save_receiver),
    remove=register.remove_unused,
    fixed_fields=("laboratory",),
)
_show(
    models.DelayRecord,
    Editable,
    columns="cal_id is_superseded",
    search="receiver__code cal_id",
    save=_plainly(register.save_delays),
    remove=register.remove_delays,
    fixed_fields=("receiver",),
)
_show(
    models.Template,
    Editable,
    columns="title",
    search="name",
    save=_plainly(templates.save_template),
    remove=templates.remove_template,
)
_show(
    models.Campaign,
    Editable,
    columns="state cal_id",
    search="name",
    filters="state",
    save=_save_trip,
    can_add=False,
    readonly_fields=("travelling", "budget_template", "state"),
)
_show(
    models.Visit,
    Editable,
    columns="campaign",
    search="campaign__name",
    filters="laboratory",
    save=_plainly(trips.save_visit),
    remove=trips.remove_visit,
    fixed_fields=("campaign", "laboratory"),
    readonly_fields=("temperature_log",),
)
_show(
    models.BudgetEdit, Editable, columns="campaign reason", search="campaign__name", **_PART, fixed_fields=("campaign",)
)
_show(
    models.VisitReceiver,
    Editable,
    columns="campaign",
    search="receiver__code",
    **_PART,
    fixed_fields=("visit", "receiver"),
)
for _model in (models.Restart, models.Exclusion, models.Acceptance):
    _show(_model, Editable, columns="campaign", search="visit__campaign__name", **_PART, fixed_fields=("visit",))
for _entry in (models.Summary, models.AveragingOverride):
    _show(_entry, Editable, columns="campaign", search="fixed__receiver__code", **_PART, fixed_fields=("fixed",))

_show(
    models.Revision,
    Revisions,
    columns="state submitted_by submitted_at review",
    search="campaign__name",
    filters="state",
)
_show(models.LineComment, Revisions, columns="author text", search="text")
_show(
    models.Job,
    Jobs,
    columns="state campaign attempts created_at failure",
    search="campaign__name",
    filters="state kind",
)
_show(
    models.Upload,
    Records,
    columns="laboratory uploaded_by uploaded_at size_bytes",
    search="name sha256",
    filters="laboratory",
)
_show(models.DataFile, Records, columns="receiver format error withdrawn_at", search="name sha256", filters="format")
_show(models.Computation, Records, columns="laboratory created_by created_at", search="title", filters="kind")
_show(
    models.Sheet,
    Editable,
    columns="campaign",
    search="receiver__code",
    **_PART,
    fixed_fields=("visit", "receiver"),
    readonly_fields=("picture_sha256",),
)
_show(models.CounterRun, Records, columns="mean_ns jitter_ns", search="visit__campaign__name")
_show(models.Invitation, Records, columns="expires_at used_at", search="email", exclude=["token_sha256"])
_show(models.Token, Records, columns="created_at used_at revoked_at", search="name user__username")
_show(models.Worker, Records, columns="processes software_version seen_at", search="host")
_show(models.Link, Records, columns="agreed_a agreed_b created_at", search="laboratory_a__code laboratory_b__code")
_show(models.Series, Records, columns="mode", search="signal", filters="mode")
_show(models.EquipmentChange, Records, columns="reason", search="reason")
_show(models.LinkCalibration, Records, columns="state c_ns u_ns", search="note", filters="state")
_show(
    models.Result,
    Records,
    columns="computed_at software_version link_count",
    search="campaign__name",
    exclude=["document"],
)
_show(models.ResultSeries, Records, columns="result", search="receiver_code", exclude=["document"])
_show(
    models.Recomputation,
    Records,
    columns="software_version refusal",
    search="revision__campaign__name",
    exclude=["document"],
)
_show(models.ReportFile, Records, columns="sha256", search="sha256", filters="is_final")
_show(
    models.AuditRecord, Records, columns="at campaign reason", search="subject reason actor__username", filters="action"
)
