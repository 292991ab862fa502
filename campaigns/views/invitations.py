"""Sending an invitation, and following its link."""

from django import forms
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from campaigns import access
from campaigns.forms.setups import InviteForm, NewAccountForm
from campaigns.views.common import Request, attempt, form_page, posted
from campaigns.workflow import invitations


def invite(request: Request, pk: int) -> HttpResponse:
    """Sends an invitation to a contact at the visited laboratory."""
    visit = access.contributed_visit(request.user, pk)

    def send(form: InviteForm) -> None:
        invitations.invite(request.user, visit, form.cleaned_data["email"])
        messages.success(request, f"The invitation is on its way to {form.cleaned_data['email']}.")

    intro = (
        f"They get a link that works once, for {invitations.VALID_FOR.days} days, and makes them a member of "
        f"{visit.laboratory}."
    )
    return form_page(
        request,
        InviteForm(posted(request)),
        send,
        title="Invite a contact",
        intro=intro,
        back=visit.get_absolute_url(),
        submit="Send",
    )


@login_not_required
@never_cache
def invitation(request: Request, token: str) -> HttpResponse:
    """Shows an invitation, and accepts it when the form is posted.

    Opening the link does not use it up, because mail scanners open links too.
    """
    visit = invitations.open_invitation(token).visit
    form = forms.Form(posted(request)) if request.user.is_authenticated else NewAccountForm(posted(request))

    def join(form: forms.BaseForm) -> None:
        user = form.save(commit=False) if isinstance(form, NewAccountForm) else request.user
        invitations.accept(token, user)
        login(request, user, backend="django.contrib.auth.backends.ModelBackend")

    if attempt(form, join):
        return redirect(visit)
    return render(request, "campaigns/invitation.html", {"form": form, "visit": visit})
