"""The computing commands. They need no database and load no Django."""

from processing.commands import (
    calibrate,
    ccd,
    cggtts,
    compare,
    counter,
    inspect,
    link,
    ppp,
    rawdiff,
    relativity,
    rewrite,
    stability,
)

COMMANDS = {
    "inspect": inspect,
    "ccd": ccd,
    "stability": stability,
    "calibrate": calibrate,
    "counter": counter,
    "link": link,
    "compare": compare,
    "rewrite": rewrite,
    "ppp": ppp,
    "cggtts": cggtts,
    "rawdiff": rawdiff,
    "relativity": relativity,
}
