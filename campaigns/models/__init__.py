"""The site's database tables."""

from campaigns.models.audit import AuditRecord
from campaigns.models.computations import Computation
from campaigns.models.invitations import Invitation
from campaigns.models.jobs import Job, Worker
from campaigns.models.links import EquipmentChange, Link, LinkCalibration, Series
from campaigns.models.people import Laboratory, Membership, Token, User
from campaigns.models.receivers import DelayRecord, Receiver
from campaigns.models.results import Result, ResultSeries
from campaigns.models.reviews import LineComment, Recomputation, ReportFile, Revision
from campaigns.models.setups import Acceptance, CounterRun, Sheet
from campaigns.models.templates import Template
from campaigns.models.trips import BudgetEdit, Campaign
from campaigns.models.uploads import DataFile, Upload
from campaigns.models.visits import AveragingOverride, Exclusion, Restart, Summary, Visit, VisitReceiver

__all__ = [
    "Acceptance",
    "AuditRecord",
    "AveragingOverride",
    "BudgetEdit",
    "Campaign",
    "Computation",
    "CounterRun",
    "DataFile",
    "DelayRecord",
    "EquipmentChange",
    "Exclusion",
    "Invitation",
    "Job",
    "Laboratory",
    "LineComment",
    "Link",
    "LinkCalibration",
    "Membership",
    "Receiver",
    "Recomputation",
    "ReportFile",
    "Restart",
    "Result",
    "ResultSeries",
    "Revision",
    "Series",
    "Sheet",
    "Summary",
    "Template",
    "Token",
    "Upload",
    "User",
    "Visit",
    "VisitReceiver",
    "Worker",
]
