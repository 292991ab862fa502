"""Write a trip's folders and its campaign file."""

from dataclasses import dataclass, field
from pathlib import Path

import tomli_w

from tests.untidy.receivers import Receiver
from tests.untidy.signals import NAME_IN_CAMPAIGN_FILE
from tests.untidy.sky import Lab
from tests.untidy.writer import write_cggtts

MEASURED_BUDGET_LINES = {"counter_jitter_ns": 0.02, "reference_point_ns": 0.03, "position_ns": 0.05}
REGISTER_START_MJD = 59000


@dataclass
class Visit:
    lab: Lab
    start_mjd: int
    receivers: list[Receiver]
    days: int = 4
    keys: dict = field(default_factory=dict)  # more keys of [[visit]], such as ref_delay_ns
    receiver_keys: dict = field(default_factory=dict)  # more keys of [[visit.receiver]], by the receiver's code
    missing_days_mjd: dict = field(default_factory=dict)  # the days without files, by the receiver's code

    @property
    def end_mjd(self):
        return self.start_mjd + self.days

    @property
    def days_mjd(self):
        return range(self.start_mjd, self.end_mjd)


@dataclass
class Trip:
    travelling: Receiver
    visits: list[Visit]
    keys: dict = field(default_factory=dict)  # more keys of the top level
    register_keys: dict = field(default_factory=dict)  # more keys of [[receiver]], by the receiver's code
    seed: int = 0  # of the noise

    def receivers(self):
        """Return every receiver, by its code."""
        fixed = {receiver.code: receiver for visit in self.visits for receiver in visit.receivers}
        return {self.travelling.code: self.travelling} | fixed

    def write(self, folder):
        """Write the files, and return the path of the campaign file."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        campaign = {"name": "Untidy trip", "travelling": self.travelling.code, "cal_id": "1001-2025"} | self.keys
        campaign["visit"] = [self._write_visit(folder, number) for number in range(1, len(self.visits) + 1)]
        register = self._register()
        if register:
            campaign["receiver"] = register
        path = folder / "campaign.toml"
        path.write_text(tomli_w.dumps(campaign))
        return path

    def _write_visit(self, folder, number):
        """Write the files of one visit, and return its table of the campaign file."""
        visit = self.visits[number - 1]
        paths = {}
        for receiver in [self.travelling, *visit.receivers]:
            missing_mjd = visit.missing_days_mjd.get(receiver.code, ())
            days_mjd = [day_mjd for day_mjd in visit.days_mjd if day_mjd not in missing_mjd]
            paths[receiver.code] = []
            if days_mjd:
                path = f"visit{number}/{receiver.code}"
                write_cggtts(folder / path, receiver, visit.lab, days_mjd, self.seed)
                paths[receiver.code].append(path)
        table = {"lab": visit.lab.code, "start_mjd": visit.start_mjd, "end_mjd": visit.end_mjd}
        table["travelling_files"] = paths[self.travelling.code]
        table["receiver"] = [
            {"code": receiver.code, "files": paths[receiver.code]} | visit.receiver_keys.get(receiver.code, {})
            for receiver in visit.receivers
        ]
        return table | MEASURED_BUDGET_LINES | visit.keys

    def _register(self):
        entries = []
        for code, receiver in self.receivers().items():
            keys = dict(self.register_keys.get(code, {}))
            delays = _registered_delays(receiver)
            if delays:
                keys["delays"] = delays
            if keys:
                entries.append({"code": code} | keys)
        return entries


def _registered_delays(receiver):
    """Return one row of the register for each date on which the registered delays change."""
    rows = []
    previous = None
    for from_mjd in [REGISTER_START_MJD, *receiver.change_dates_mjd()]:
        delays = receiver.at(from_mjd).register
        if delays is None or delays == previous:
            continue
        int_ns = {NAME_IN_CAMPAIGN_FILE[code]: round(value_ns, 3) for code, value_ns in delays.int_ns.items()}
        cab_ns, ref_ns = round(delays.cab_ns, 3), round(delays.ref_ns, 3)
        rows.append({"from_mjd": from_mjd, "int_ns": int_ns, "cab_ns": cab_ns, "ref_ns": ref_ns})
        previous = delays
    return rows
