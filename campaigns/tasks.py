"""The one Celery task."""

from celery import shared_task

from campaigns.jobs import runner
from campaigns.workflow.job_requests import TASK_NAME


@shared_task(name=TASK_NAME)
def run_job(job_id: int) -> None:
    """Runs the job whose id the broker has delivered."""
    runner.run_job(job_id)
