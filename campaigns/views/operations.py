"""The administrator's page of queue and workers."""

from django.db.models import Count, Min
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from campaigns import access
from campaigns.models import Job, Worker
from campaigns.pages.health import health_of_parts
from campaigns.views.common import Request, act_and_return
from campaigns.workflow import trips


def operations(request: Request) -> HttpResponse:
    """Shows the health of the site's parts, the workers, the queue and the latest failed jobs."""
    access.require(request.user.is_superuser, "administrators")
    jobs = Job.objects.select_related("campaign").defer("arguments", "log", "campaign__budget_template")
    queue = (
        Job.objects.unfinished()
        .order_by("kind", "state")
        .values("kind", "state")
        .annotate(count=Count("pk"), oldest=Min("created_at"))
    )
    context = {
        "parts": health_of_parts(),
        "workers": Worker.objects.all(),
        "alive": set(Worker.objects.alive().values_list("pk", flat=True)),
        "queue": [row | {"kind": Job.Kind(row["kind"]).label} for row in queue],
        "running": jobs.filter(state=Job.State.RUNNING),
        "failed": jobs.filter(state=Job.State.FAILED).order_by("-pk")[:15],
    }
    return render(request, "campaigns/operations.html", context)


@require_POST
def repeat_job(request: Request, pk: int) -> HttpResponse:
    """Queues one job again."""
    access.require(request.user.is_superuser, "administrators")
    job = get_object_or_404(Job, pk=pk)
    return act_and_return(request, lambda: trips.requeue_jobs(request.user, [job]), reverse("operations"))
