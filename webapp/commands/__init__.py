"""The commands that run the site. They import Django only when run, so the computing commands never load it."""

from webapp.commands import backup, manage, restore, serve, upload, verify, worker

COMMANDS = {
    "upload": upload,
    "serve": serve,
    "worker": worker,
    "backup": backup,
    "restore": restore,
    "verify": verify,
    "manage": manage,
}
