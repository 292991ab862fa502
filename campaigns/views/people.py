"""Accounts, and the members of a laboratory."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.forms.register import MemberForm, UserForm
from campaigns.models import Laboratory, User
from campaigns.views.common import Request, act_and_return, form_page, posted, removal_page
from campaigns.workflow import register
from processing.errors import InputError


def users(request: Request) -> HttpResponse:
    """Lists all accounts."""
    access.require(request.user.is_superuser, "administrators")
    accounts = User.objects.prefetch_related("laboratories").order_by("username")
    return render(request, "campaigns/users.html", {"users": accounts})


def edit_user(request: Request, pk: int | None = None) -> HttpResponse:
    """Edits an account, or makes a new one if no pk is given."""
    access.require(request.user.is_superuser, "administrators")
    user = get_object_or_404(User, pk=pk) if pk else User()

    def save(form: UserForm) -> None:
        if user == request.user and not (user.is_superuser and user.is_active):
            raise InputError("You would lock yourself out.", remedy="Let another administrator make this change.")
        register.save_user(request.user, user, form.cleaned_data["seen"])
        if not pk:
            _show_password_link(request, user)

    title = f"Edit {user.username}" if pk else "Add a user"
    return form_page(request, UserForm(posted(request), instance=user), save, title=title, back=reverse("users"))


@require_POST
def password_link(request: Request, pk: int) -> HttpResponse:
    """Shows the administrator a link with which a user can set a password."""
    access.require(request.user.is_superuser, "administrators")
    user = get_object_or_404(User, pk=pk)
    return act_and_return(request, lambda: _show_password_link(request, user), reverse("users"))


def add_member(request: Request, pk: int) -> HttpResponse:
    """Adds a member to a laboratory, and makes the account if it is new."""
    lab = _managed_laboratory(request, pk)

    def add(form: MemberForm) -> None:
        is_new = not form.user.pk
        if not is_new and access.is_member(form.user, lab.pk):
            raise InputError(f"{form.user.username} is a member already.")
        register.add_member(request.user, lab, form.user)
        if is_new:
            _show_password_link(request, form.user)

    intro = f"Members upload files for {lab}, see its trips and keep its register."
    form = MemberForm(posted(request))
    return form_page(
        request, form, add, title=f"Add a member to {lab}", intro=intro, back=lab.get_absolute_url(), submit="Add"
    )


def remove_member(request: Request, pk: int, membership_pk: int) -> HttpResponse:
    """Removes a member from a laboratory."""
    lab = _managed_laboratory(request, pk)
    membership = get_object_or_404(lab.memberships, pk=membership_pk)
    return removal_page(
        request, membership, lambda why: register.remove_member(request.user, membership, why), lab.get_absolute_url()
    )


def _managed_laboratory(request: Request, pk: int) -> Laboratory:
    lab = access.laboratory(request.user, pk)
    access.require(access.can_manage_members(request.user, lab), "administrators and whoever registered the laboratory")
    return lab


def _show_password_link(request: Request, user: User) -> None:
    link = settings.SITE_URL + register.password_path(user)
    messages.success(
        request, f"Send {user.username} this link to set a password. It works once, for three days: {link}"
    )
