"""The computing commands. They need no database and load no Django."""

from processing.commands import calibrate, ccd, counter, inspect, ppp, rewrite, stability

COMMANDS = {
    "inspect": inspect,
    "ccd": ccd,
    "stability": stability,
    "calibrate": calibrate,
    "counter": counter,
    "rewrite": rewrite,
    "ppp": ppp,
}
