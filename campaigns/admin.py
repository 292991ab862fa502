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
    site_header = site_title = "Linkcal administration"
    index_title = "Records"
    index_template = "campaigns/admin_index.html"

    def has_permission(self, request: Any) -> bool:
        return bool(request.user.is_active and access.is_reviewer(request.user))

    def login(self, request: Any, extra_context: Any = None) -> HttpResponse:
        """There is one way to sign in, the site's."""
        if not request.user.is_authenticated:
            return redirect_to_login(origin(request, "/admin/"))
        if not self.has_permission(request):
            raise PermissionDenied("Only administrators and reviewers can do this.")
        return redirect("admin:index")


site = Site()


class Records(admin.ModelAdmin):
    """Read-only: what Linkcal itself writes."""

    actions: Any = None
    show_full_result_count = False

    def has_add_permission(self, request: Any) -> bool:
        return False

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return False


class Revisions(Records):
    def has_module_permission(self, request: Any) -> bool:
        return site.has_permission(request)

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return site.has_permission(request)

    @admin.display(description="review")
    def review(self, revision: models.Revision) -> str:
        return format_html(
            '<a href="{}">{}</a>', revision.get_absolute_url(), "Review it" if revision.is_open else "Open"
        )


class Jobs(Records):
    actions = ["run_again"]

    @admin.action(description="Run the chosen failed or cancelled jobs again")
    def run_again(self, request: Any, jobs: QuerySet[models.Job]) -> None:
        self.message_user(request, f"{trips.requeue_jobs(request.user, jobs)} queued again.")


class Editable(admin.ModelAdmin):
    """`save` and `remove` are the workflow's functions for the model."""

    form = RecordForm
    formfield_overrides = {MjdField: {"form_class": MjdInput}}
    actions: Any = None  # deleting in bulk would pass the workflow by
    fixed_fields: tuple[str, ...] = ()  # what a record belongs to, which cannot change once it exists
    can_add = True
    save: Callable[..., None]
    remove: Callable[..., None] | None = None

    def get_readonly_fields(self, request: Any, obj: Any = None) -> tuple[str, ...]:
        return (*self.readonly_fields, *(self.fixed_fields if obj else ()))

    def has_add_permission(self, request: Any) -> bool:
        return self.can_add and super().has_add_permission(request)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return type(self).remove is not None and super().has_delete_permission(request, obj)

    def save_model(self, request: Any, obj: Model, form: ModelForm, change: bool) -> None:
        type(self).save(request.user, obj, form.cleaned_data)

    def save_related(self, request: Any, form: ModelForm, formsets: Any, change: bool) -> None:
        """`save` has done that."""

    def delete_model(self, request: Any, obj: Model) -> None:
        remove = type(self).remove
        assert remove
        remove(request.user, obj, _REASON)

    def changeform_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        return _showing_refusals(request, lambda: super(Editable, self).changeform_view(request, *args, **kwargs))

    def delete_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        return _showing_refusals(request, lambda: super(Editable, self).delete_view(request, *args, **kwargs))


def _showing_refusals(request: Any, view: Callable[[], HttpResponse]) -> HttpResponse:
    try:
        return view()
    except InputError as error:
        messages.error(request, f"Nothing was changed. {error}")
        return redirect(request.path)


def _plainly(save: Callable[..., None]) -> Callable[..., None]:
    return lambda actor, record, data: save(actor, record, seen=data["seen"])


def _save_trip(actor: models.User, campaign: models.Campaign, data: dict[str, Any]) -> None:
    trips.change_trip(
        actor, campaign, {name: data[name] for name in ("coordinators", "clerical_receivers")}, data["seen"]
    )


def _save_membership(actor: models.User, membership: models.Membership, data: dict[str, Any]) -> None:
    membership.pk = register.add_member(actor, membership.laboratory, membership.user).pk


def _show(
    model: type[Model], base: type[admin.ModelAdmin], columns: str, search: str = "", by: str = "", **more: Any
) -> None:
    lists = {"list_display": ["__str__", *columns.split()], "search_fields": search.split(), "list_filter": by.split()}
    site.register(model, base, **lists, **more)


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
    "username email is_active",
    "username email last_name",
    "is_coordinator is_reviewer is_superuser",
    save=_plainly(register.save_user),
    fields=[*_USER_FIELDS, "seen"],
)
_show(
    models.Laboratory,
    Editable,
    "name place",
    "code name",
    save=_plainly(register.save_laboratory),
    remove=register.remove_unused,
)
_show(
    models.Membership,
    Editable,
    "",
    "user__username",
    "laboratory",
    save=_save_membership,
    remove=register.remove_member,
    has_change_permission=lambda *_, **__: False,
)
_show(
    models.Receiver,
    Editable,
    "model antenna",
    "code",
    "laboratory",
    save=_plainly(register.save_receiver),
    remove=register.remove_unused,
    fixed_fields=("laboratory",),
)
_show(
    models.DelayRecord,
    Editable,
    "cal_id is_superseded",
    "receiver__code cal_id",
    save=_plainly(register.save_delays),
    remove=register.remove_delays,
    fixed_fields=("receiver",),
)
_show(
    models.Template, Editable, "title", "name", save=_plainly(templates.save_template), remove=templates.remove_template
)
_show(
    models.Campaign,
    Editable,
    "state cal_id",
    "name",
    "state",
    save=_save_trip,
    can_add=False,
    readonly_fields=("travelling", "budget_template", "state"),
)
_show(
    models.Visit,
    Editable,
    "campaign",
    "campaign__name",
    "laboratory",
    save=_plainly(trips.save_visit),
    remove=trips.remove_visit,
    fixed_fields=("campaign", "laboratory"),
    readonly_fields=("temperature_log",),
)
_show(models.BudgetEdit, Editable, "campaign reason", "campaign__name", **_PART, fixed_fields=("campaign",))
_show(models.VisitReceiver, Editable, "campaign", "receiver__code", **_PART, fixed_fields=("visit", "receiver"))
for _model in (models.Restart, models.Exclusion, models.Acceptance):
    _show(_model, Editable, "campaign", "visit__campaign__name", **_PART, fixed_fields=("visit",))
for _entry in (models.Summary, models.AveragingOverride):
    _show(_entry, Editable, "campaign", "fixed__receiver__code", **_PART, fixed_fields=("fixed",))

_show(models.Revision, Revisions, "state submitted_by submitted_at review", "campaign__name", "state")
_show(models.LineComment, Revisions, "author text", "text")
_show(models.Job, Jobs, "state campaign attempts created_at failure", "campaign__name", "state kind")
_show(models.Upload, Records, "laboratory uploaded_by uploaded_at size_bytes", "name sha256", "laboratory")
_show(models.DataFile, Records, "receiver format error withdrawn_at", "name sha256", "format")
_show(models.Computation, Records, "laboratory created_by created_at", "title", "kind")
_show(
    models.Sheet,
    Editable,
    "campaign",
    "receiver__code",
    **_PART,
    fixed_fields=("visit", "receiver"),
    readonly_fields=("picture_sha256",),
)
_show(models.CounterRun, Records, "mean_ns jitter_ns", "visit__campaign__name")
_show(models.Invitation, Records, "expires_at used_at", "email", exclude=["token_sha256"])
_show(models.Token, Records, "created_at used_at revoked_at", "name user__username")
_show(models.Worker, Records, "processes software_version seen_at", "host")
_show(models.Link, Records, "agreed_a agreed_b created_at", "laboratory_a__code laboratory_b__code")
_show(models.Series, Records, "mode", "signal", "mode")
_show(models.EquipmentChange, Records, "reason", "reason")
_show(models.LinkCalibration, Records, "state c_ns u_ns", "note", "state")
_show(models.Result, Records, "computed_at software_version link_count", "campaign__name", exclude=["document"])
_show(models.ResultSeries, Records, "result", "receiver_code", exclude=["document"])
_show(models.Recomputation, Records, "software_version refusal", "revision__campaign__name", exclude=["document"])
_show(models.ReportFile, Records, "sha256", "sha256", "is_final")
_show(models.AuditRecord, Records, "at campaign reason", "subject reason actor__username", "action")
