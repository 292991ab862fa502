"""The commands that run the site. They import Django only when run, so the computing commands never load it."""

# Each is a module of this package, as those in `processing.commands` are.
COMMANDS = ("upload", "serve", "worker", "backup", "restore", "verify", "manage")
