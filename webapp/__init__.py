"""Settings, URLs, the Celery app, base templates and the `linkcal` command."""
