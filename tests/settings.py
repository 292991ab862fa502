"""The product's settings, with a throwaway data folder and never the database of a real site."""

import atexit
import os
import shutil
import tempfile

from tests.services import clean_environment

_folder = tempfile.mkdtemp(prefix="linkcal-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in set(os.environ) - set(clean_environment()):
    del os.environ[_name]
os.environ["LINKCAL_DATA"] = _folder
if os.environ.get("LINKCAL_TEST_REAL_WORKER"):
    _process = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) + 1  # each has a Redis database of its own
    os.environ["LINKCAL_DATABASE_URL"] = os.environ["LINKCAL_TEST_DATABASE_URL"]
    os.environ["LINKCAL_BROKER_URL"] = os.environ["LINKCAL_TEST_BROKER_URL"][:-1] + str(_process)

from webapp.settings import *  # noqa: E402, F403
from webapp.settings import DATABASES  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}  # threads need a file
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
REQUESTS_PER_MINUTE = 1e9
WHITENOISE_AUTOREFRESH = True  # else every test client scans the static files
