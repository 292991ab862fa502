"""The IGS's Earth rotation files, of which the pole tide needs the pole."""

import re

import numpy as np

from processing.errors import InputError
from processing.formats.files.sources import Source
from processing.numerics.arrays import Floats


def read_erp(source: Source) -> Floats:
    """Returns rows of the MJD, and x and y of the pole in arcseconds."""
    rows = re.findall(r"(?m)^ *(\d{5}\.\d+) +(-?\d{1,7}) +(-?\d{1,7}) +-?\d", source.text(), re.ASCII)
    if not rows:
        raise InputError("It holds no row of MJD and pole coordinates.", file=source.name)
    return np.array(rows, np.float64) * [1, 1e-6, 1e-6]
