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
    form, made = TokenForm(posted(request)), list[str]()
    if attempt(form, lambda form: made.append(tokens.issue(request.user, form.cleaned_data["name"]))):
        form = TokenForm()
    return render(
        request,
        "campaigns/account.html",
        {"form": form, "secrets": made, "tokens": request.user.tokens.filter(revoked_at=None)},
    )


@require_POST
def revoke_token(request: Request, pk: int) -> HttpResponse:
    tokens.revoke(request.user, access.token(request.user, pk))
    return redirect("account")
