"""Run one of Django's management commands, such as createsuperuser."""

from argparse import REMAINDER, ArgumentParser, Namespace

from webapp.commands.site import add_data_option, start_django
from webapp.environment import DEFAULT_DATA


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal manage`."""
    add_data_option(parser, DEFAULT_DATA)
    parser.add_argument("command", nargs=REMAINDER, help="the command and its arguments; `help` lists them")


def run(arguments: Namespace) -> int:
    """Passes the arguments on to Django, which exits by itself if the command fails."""
    from django.core.management import execute_from_command_line

    start_django(arguments.data)
    execute_from_command_line(["linkcal manage", *arguments.command])
    return 0
