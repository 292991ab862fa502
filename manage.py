#!/usr/bin/env python
"""Django's management commands. An installed Linkcal has them as `linkcal manage`."""

import sys

from webapp.cli import main

if __name__ == "__main__":
    sys.exit(main(["manage", *sys.argv[1:]]))
