"""The commands that run the site. They import Django only when run, so the computing commands never load it."""

from webapp.commands import manage, serve, worker

COMMANDS = {"serve": serve, "worker": worker, "manage": manage}
