"""Linkcal as a real process, started as its users start it."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.services import clean_environment, wait_for

LINKCAL = str(Path(sys.executable).parent / "linkcal")


class Process:
    def __init__(self, command, folder, **environment):
        self.command, self.folder = command, Path(folder)
        self.environment = clean_environment() | environment
        self.environment.pop("DJANGO_SETTINGS_MODULE", None)

    def __enter__(self):
        self.log = self.folder / f"log-{len(list(self.folder.glob('log-*')))}"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(self.command, cwd=self.folder, env=self.environment, stdout=log, stderr=log)
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
        self.process.wait(30)

    @property
    def output(self):
        return self.log.read_text()

    def descendants(self):
        """The ids of the processes that it has started, each with its depth."""
        found, parents = {}, {self.process.pid: 0}
        while parents:
            parent, depth = parents.popitem()
            with suppress(OSError):
                for listing in Path(f"/proc/{parent}/task").glob("*/children"):
                    children = dict.fromkeys(map(int, listing.read_text().split()), depth + 1)
                    found, parents = found | children, parents | children
        return found

    def wait_for_output(self, text):
        wait_for(lambda: text in self.output or self.process.poll() is not None, text)
        assert text in self.output, self.output

    def run(self, *arguments, **environment):
        """Another linkcal command on the same site."""
        options = {"cwd": self.folder, "env": self.environment | environment, "capture_output": True, "text": True}
        return subprocess.run([LINKCAL, *arguments], check=False, timeout=120, **options)

    def python(self, program):
        done = self.run("manage", "shell", "--no-imports", "--command", program)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


class Site(Process):
    def __init__(self, folder, *flags, program=LINKCAL, port=0, **environment):
        data = {"LINKCAL_DATA": os.fspath(Path(folder) / "data")}
        super().__init__([program, "serve", "--port", str(port), *flags], folder, **data | environment)

    def __enter__(self):
        super().__enter__()
        try:
            self.wait_for_output("Ctrl-C")
        except BaseException:
            self.__exit__()
            raise
        self.url = re.search(r"running at (\S+)/", self.output)[1]
        self.passwords = dict(re.findall(r"^  (demo-\w+) +(\S+)$", self.output, re.M))
        return self
