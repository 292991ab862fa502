"""A user's own page, with their API tokens."""

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.forms.register import TokenForm
from campaigns.views.common import Request, attempt, posted
from campaigns.workflow import tokens


@never_cache
def account(request: Request) -> HttpResponse:
    """Shows the user's API tokens and makes a new one, whose secret is shown only this once."""
    form = TokenForm(posted(request))
    new_secrets: list[str] = []

    def issue(form: TokenForm) -> None:
        new_secrets.append(tokens.issue(request.user, form.cleaned_data["name"]))

    if attempt(form, issue):
        form = TokenForm()
    context = {"form": form, "secrets": new_secrets, "tokens": request.user.tokens.filter(revoked_at=None)}
    return render(request, "campaigns/account.html", context)


@require_POST
def revoke_token(request: Request, pk: int) -> HttpResponse:
    """Revokes an API token."""
    tokens.revoke(request.user, access.token(request.user, pk))
    return redirect("account")
