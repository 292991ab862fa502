"""Migrate the database, then run the site and a Celery worker until interrupted."""

import gc
import os
import shlex
import socket
import threading
from argparse import ArgumentParser, Namespace

from processing.errors import InputError
from webapp.commands.site import add_data_option, add_workers_option, check_database, start_django
from webapp.environment import DEFAULT_DATA

_DEMO_DATA = "linkcal-demo"


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the arguments of `linkcal serve`."""
    parser.add_argument("--demo", action="store_true", help="load example trips, and a user of each role")
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="default 8000; 0 takes a free one")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default 127.0.0.1)")
    add_data_option(parser, f"{DEFAULT_DATA}, or {_DEMO_DATA} with --demo")
    add_workers_option(parser, "long jobs at a time, and as many quick ones; 0 where `linkcal worker` runs them")


def run(arguments: Namespace) -> int:
    """Serves the site until it is interrupted."""
    listener = _listen(arguments.host, arguments.port)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    os.environ["LINKCAL_URL"] = os.environ.get("LINKCAL_URL") or address
    default_data = _DEMO_DATA if arguments.demo else DEFAULT_DATA
    start_django(arguments.data or os.environ.get("LINKCAL_DATA") or default_data)

    from django.core.management import call_command

    from campaigns.workflow.upgrades import recompute_outdated
    from webapp import supervisor

    check_database()
    call_command("migrate", interactive=False, verbosity=0)
    advice = _load_demo() if arguments.demo else _prepare_real_site()
    recompute_outdated()
    _start_web_server(listener)
    supervisor.supervise(arguments.workers, on_start=lambda: _greet(advice))
    return 0


def _start_web_server(listener: socket.socket) -> None:
    """Starts answering requests in a thread that ends with the process."""
    import waitress
    from django.conf import settings

    from webapp.wsgi import application

    proxy = {}
    if settings.TRUSTED_PROXY:
        proxy = {"trusted_proxy": settings.TRUSTED_PROXY, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    server = waitress.create_server(
        application,
        sockets=[listener],
        threads=8,
        ident="Linkcal",
        max_request_body_size=settings.MAX_REQUEST_BYTES,
        **proxy,
    )
    gc.freeze()  # a full collection over the loaded code would hold up a request for 100 ms
    threading.Thread(target=server.run, daemon=True).start()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0].rstrip(".")
        raise InputError(f"Cannot listen on {host}, port {port}: {cause}.", remedy="Choose another --port.") from error


def _load_demo() -> list[str]:
    """Loads the demo, and returns the lines that tell how to use it."""
    from campaigns import demo

    passwords = demo.load()
    return [
        "Sign in as one of these (the passwords are new at each start):",
        *(f"  {username:<18} {password}" for username, password in passwords.items()),
        "",
        f"Simulated files to try uploading, as demo-partner on the visit to {demo.PARTNER_LAB}:",
        f"  {demo.upload_folder()}",
        "",
    ]


def _prepare_real_site() -> list[str]:
    """Closes any demo accounts. If the site has no administrator, returns the lines that tell how to make one."""
    from django.conf import settings

    from campaigns import demo
    from campaigns.models import User

    demo.close_accounts()
    if User.objects.filter(is_superuser=True, is_active=True).exists():
        return []
    return [
        "There is no administrator yet. Make one in another terminal:",
        f"  linkcal manage --data {shlex.quote(str(settings.DATA_FOLDER))} createsuperuser",
        "",
    ]


def _greet(advice: list[str]) -> None:
    from django.conf import settings

    lines = [f"Linkcal is running at {settings.SITE_URL}/", f"Its data are in {settings.DATA_FOLDER}", ""]
    print("\n".join([*lines, *advice, "Press Ctrl-C to stop."]), flush=True)
