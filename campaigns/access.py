"""Who sees and changes what, for every page and download.

What a user may not see answers 404, as if it did not exist. What they may see but not change answers 403.
"""

from dataclasses import replace

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404

from campaigns.models import (
    Campaign,
    DataFile,
    Job,
    Laboratory,
    Link,
    LinkCalibration,
    Receiver,
    Result,
    Revision,
    Series,
    Token,
    Upload,
    User,
    Visit,
)
from campaigns.models.computations import Computation
from campaigns.models.uploads import DataFileQuerySet
from processing.calibration.results import TripResult


def require(allowed: bool, who: str) -> None:
    if not allowed:
        raise PermissionDenied(f"Only {who} can do this.")


def can_plan(user: User) -> bool:
    return user.is_superuser or user.is_coordinator


def is_reviewer(user: User) -> bool:
    """Reviewers see everything."""
    return user.is_superuser or user.is_reviewer


def is_member(user: User, laboratory_id: int) -> bool:
    return user.memberships.filter(laboratory=laboratory_id).exists()


def token(user: User, pk: int) -> Token:
    return get_object_or_404(Token.objects.all() if user.is_superuser else user.tokens.all(), pk=pk)


def job(user: User, pk: int) -> Job:
    """One about a laboratory's files is that laboratory's, and the coordinators' of its trip."""
    own = Q(requested_by=user) | Q(laboratory__in=user.laboratories.all()) | Q(campaign__in=user.coordinated.all())
    shared = Q(laboratory=None, kind__in=[Job.Kind.CALIBRATE, Job.Kind.REPORT], campaign__in=campaigns(user))
    return get_object_or_404(Job.objects.all() if is_reviewer(user) else Job.objects.filter(own | shared), pk=pk)


def visible_result(user: User, campaign: Campaign, result: Result) -> TripResult:
    """Remarks on single files are about other laboratories' uploads too."""
    if sees_all_inputs(user, campaign):
        return result.outcome
    return replace(result.outcome, notices=tuple(notice for notice in result.outcome.notices if notice.level != "file"))


# The register


def laboratories(user: User) -> QuerySet[Laboratory]:
    """Whoever plans trips needs the whole register; it holds no uploads."""
    return Laboratory.objects.all() if is_reviewer(user) or can_plan(user) else user.laboratories.all()


def laboratory(user: User, pk: int) -> Laboratory:
    return get_object_or_404(laboratories(user), pk=pk)


def receivers(user: User) -> QuerySet[Receiver]:
    return Receiver.objects.filter(laboratory__in=laboratories(user)).select_related("laboratory")


def receiver(user: User, pk: int) -> Receiver:
    return get_object_or_404(receivers(user), pk=pk)


def can_manage_members(user: User, laboratory: Laboratory) -> bool:
    """Not every coordinator: a new member reaches all the laboratory's uploads, of other trips too."""
    return user.is_superuser or (user.is_coordinator and laboratory.registered_by_id == user.pk)


def can_edit_register(user: User, laboratory: Laboratory) -> bool:
    return can_manage_members(user, laboratory) or is_member(user, laboratory.pk)


def kept_receivers(user: User) -> QuerySet[Receiver]:
    """Those whose entry the user may edit."""
    kept = Q(laboratory__in=own_laboratories(user)) | Q(laboratory__registered_by=user.pk if user.is_coordinator else 0)
    return receivers(user).filter(kept)


def can_add_receiver(user: User, laboratory: Laboratory) -> bool:
    return can_plan(user) or is_member(user, laboratory.pk)


# Trips


def campaigns(user: User) -> QuerySet[Campaign]:
    """Everyone who takes part sees a trip's timeline, differences and links."""
    if is_reviewer(user):
        return Campaign.objects.all()
    visited = Visit.objects.filter(laboratory__members=user).values("campaign")
    return Campaign.objects.filter(Q(pk__in=visited) | Q(pk__in=user.coordinated.values("pk")))


def campaign(user: User, pk: int) -> Campaign:
    return get_object_or_404(campaigns(user).select_related("travelling", "result"), pk=pk)


def coordinates(user: User, campaign: Campaign) -> bool:
    return user.is_superuser or campaign.coordinators.filter(pk=user.pk).exists()


def coordinated_campaign(user: User, pk: int) -> Campaign:
    found = campaign(user, pk)
    require(coordinates(user, found), "the trip's coordinators")
    return found


def sees_all_inputs(user: User, campaign: Campaign) -> bool:
    return is_reviewer(user) or coordinates(user, campaign)


# Visits and their uploads


def visits(user: User) -> QuerySet[Visit]:
    """A visit's page shows its uploads, so other laboratories of the same trip do not get it."""
    if is_reviewer(user):
        return Visit.objects.all()
    return Visit.objects.filter(Q(laboratory__in=user.laboratories.all()) | Q(campaign__in=user.coordinated.all()))


def visit(user: User, pk: int) -> Visit:
    return get_object_or_404(
        visits(user).select_related("campaign__travelling", "campaign__result", "laboratory"), pk=pk
    )


def can_contribute(user: User, visit: Visit) -> bool:
    return is_member(user, visit.laboratory_id) or coordinates(user, visit.campaign)


def can_invite(user: User, visit: Visit, email: str) -> bool:
    """A member reaches all the laboratory's uploads, so a coordinator may add one only while it has nothing else."""
    lab = visit.laboratory
    if can_edit_register(user, lab):
        return True
    members = lab.members.all()
    foreign = (
        lab.uploads.exclude(visit__campaign__coordinators=user).exists()
        or lab.visits.exclude(campaign__coordinators=user).exists()
    )
    is_known = bool(email) and members.filter(email__iexact=email).exists()
    return coordinates(user, visit.campaign) and (is_known or not (foreign or members.exists()))


def contributed_visit(user: User, pk: int) -> Visit:
    found = visit(user, pk)
    require(can_contribute(user, found), f"members of {found.laboratory} and the trip's coordinators")
    return found


def coordinated_visit(user: User, pk: int) -> Visit:
    found = visit(user, pk)
    require(coordinates(user, found.campaign), "the trip's coordinators")
    return found


def data_file(user: User, visit_pk: int, pk: int) -> DataFile:
    return get_object_or_404(DataFile, pk=pk, upload__visit=visit(user, visit_pk))


# Products and computations


def own_laboratories(user: User) -> QuerySet[Laboratory]:
    """Those for which the user may bring files."""
    return Laboratory.objects.all() if user.is_superuser else user.laboratories.all()


def library_files(user: User) -> DataFileQuerySet:
    return DataFile.objects.in_library().filter(
        Q(upload__laboratory=None) | Q(upload__laboratory__in=own_laboratories(user))
    )


def is_member_or_administrator(user: User, laboratory_id: int | None) -> bool:
    return user.is_superuser or (laboratory_id is not None and is_member(user, laboratory_id))


def computations(user: User) -> QuerySet[Computation]:
    if is_reviewer(user):
        return Computation.objects.all()
    own = Q(laboratory__in=user.laboratories.all()) | Q(laboratory=None, created_by=user)
    return Computation.objects.filter(own | Q(visit__campaign__in=user.coordinated.all()))


def computation(user: User, pk: int, **where: str) -> Computation:
    return get_object_or_404(
        computations(user).select_related("job", "laboratory", "receiver", "visit"), pk=pk, **where
    )


def owns_computation(user: User, row: Computation) -> bool:
    """A trip steers its own."""
    return not row.key and (is_member_or_administrator(user, row.laboratory_id) or row.created_by_id == user.pk)


def own_computation(user: User, pk: int) -> Computation:
    row = computation(user, pk)
    require(owns_computation(user, row), "the members of its laboratory, and for a trip's solution only the trip")
    return row


# Links


def links(user: User) -> QuerySet[Link]:
    found = Link.objects.select_related("laboratory_a", "laboratory_b", "receiver_a", "receiver_b")
    labs = user.laboratories.all()
    return found if is_reviewer(user) else found.filter(Q(laboratory_a__in=labs) | Q(laboratory_b__in=labs))


def link(user: User, pk: int) -> Link:
    return get_object_or_404(links(user), pk=pk)


def sides_of(user: User, link: Link) -> list[Laboratory]:
    """The link's laboratories for which the user may act."""
    return [
        lab for lab in dict.fromkeys([link.laboratory_a, link.laboratory_b]) if is_member_or_administrator(user, lab.pk)
    ]


def operated_link(user: User, pk: int) -> Link:
    found = link(user, pk)
    require(bool(sides_of(user, found)), "the members of its laboratories")
    return found


def series(user: User) -> QuerySet[Series]:
    """Only while both laboratories agree."""
    found = Series.objects.filter(link__in=links(user).filter(agreed_a=True, agreed_b=True).values("pk")).exclude(
        sha256=""
    )
    return found.select_related("link__laboratory_a", "link__laboratory_b", "link__receiver_a", "link__receiver_b")


def link_calibration(user: User, pk: int) -> LinkCalibration:
    return get_object_or_404(LinkCalibration, pk=pk, target__link__in=links(user).values("pk"))


def running_receiver(user: User, pk: int) -> Receiver:
    """Its files outside trips are its laboratory's: a coordinator sees the register alone."""
    found = receiver(user, pk)
    require(is_reviewer(user) or is_member(user, found.laboratory_id), "the members of its laboratory")
    return found


def fed_receiver(user: User, pk: int) -> Receiver:
    found = receiver(user, pk)
    require(is_member_or_administrator(user, found.laboratory_id), "the members of its laboratory")
    return found


def running_file(user: User, pk: int) -> DataFile:
    """Of a receiver's or a link's."""
    files = DataFile.objects.filter(upload__purpose__in=[Upload.Purpose.RECEIVER, Upload.Purpose.LINK])
    return get_object_or_404(files if is_reviewer(user) else files.filter(upload__laboratory__members=user), pk=pk)


# Revisions


def revisions(user: User) -> QuerySet[Revision]:
    """Partners see the approved ones."""
    if is_reviewer(user):
        return Revision.objects.all()
    approved = Q(state=Revision.State.APPROVED, campaign__in=campaigns(user))
    return Revision.objects.filter(approved | Q(campaign__in=user.coordinated.all()))


def revision(user: User, pk: int) -> Revision:
    return get_object_or_404(
        revisions(user).select_related("campaign__travelling", "campaign__result", "result"), pk=pk
    )


def present_revision(user: User, campaign: Campaign) -> Revision | None:
    """The one that holds the trip's result, unless that is a draft."""
    return None if campaign.is_draft else revisions(user).filter(campaign=campaign, result=campaign.result).first()


def revision_with_inputs(user: User, pk: int) -> Revision:
    found = revision(user, pk)
    require(sees_all_inputs(user, found.campaign), "the trip's coordinators and reviewers")
    return found
