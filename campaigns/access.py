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
    """Answers 403 unless the action is allowed. `who` names those who may do it."""
    if not allowed:
        raise PermissionDenied(f"Only {who} can do this.")


def can_plan(user: User) -> bool:
    """Returns whether the user may plan and import trips."""
    return user.is_superuser or user.is_coordinator


def is_reviewer(user: User) -> bool:
    """Returns whether the user may review, and so sees everything."""
    return user.is_superuser or user.is_reviewer


def is_member(user: User, laboratory_id: int) -> bool:
    """Returns whether the user is a member of the laboratory."""
    return user.memberships.filter(laboratory=laboratory_id).exists()


def token(user: User, pk: int) -> Token:
    """Returns one of the user's API tokens. An administrator gets anyone's."""
    return get_object_or_404(Token.objects.all() if user.is_superuser else user.tokens.all(), pk=pk)


def job(user: User, pk: int) -> Job:
    """Returns a job that the user may see.

    A job about a laboratory's files is shown to that laboratory and to the coordinators of its trip.
    """
    concerns_user = (
        Q(requested_by=user) | Q(laboratory__in=user.laboratories.all()) | Q(campaign__in=user.coordinated.all())
    )
    shared = Q(laboratory=None, kind__in=[Job.Kind.CALIBRATE, Job.Kind.REPORT], campaign__in=campaigns(user))
    jobs = Job.objects.all() if is_reviewer(user) else Job.objects.filter(concerns_user | shared)
    return get_object_or_404(jobs, pk=pk)


def visible_result(user: User, campaign: Campaign, result: Result) -> TripResult:
    """Returns a result's outcome. Partners get no remarks on single files, which may be other laboratories'."""
    if sees_all_inputs(user, campaign):
        return result.outcome
    return replace(result.outcome, notices=tuple(notice for notice in result.outcome.notices if notice.level != "file"))


# The register


def laboratories(user: User) -> QuerySet[Laboratory]:
    """Returns the laboratories that the user sees. Whoever plans trips sees the whole register, but not its uploads."""
    return Laboratory.objects.all() if is_reviewer(user) or can_plan(user) else user.laboratories.all()


def laboratory(user: User, pk: int) -> Laboratory:
    """Returns a laboratory that the user sees."""
    return get_object_or_404(laboratories(user), pk=pk)


def receivers(user: User) -> QuerySet[Receiver]:
    """Returns the receivers of the laboratories that the user sees."""
    return Receiver.objects.filter(laboratory__in=laboratories(user)).select_related("laboratory")


def receiver(user: User, pk: int) -> Receiver:
    """Returns a receiver that the user sees."""
    return get_object_or_404(receivers(user), pk=pk)


def can_manage_members(user: User, laboratory: Laboratory) -> bool:
    """Returns whether the user may add and remove a laboratory's members.

    Not every coordinator may: a new member reaches all the laboratory's uploads, of other trips too.
    """
    return user.is_superuser or (user.is_coordinator and laboratory.registered_by_id == user.pk)


def can_edit_register(user: User, laboratory: Laboratory) -> bool:
    """Returns whether the user may edit a laboratory's entries in the register."""
    return can_manage_members(user, laboratory) or is_member(user, laboratory.pk)


def kept_receivers(user: User) -> QuerySet[Receiver]:
    """Returns the receivers whose entry in the register the user may edit."""
    editable = Q(laboratory__in=own_laboratories(user))
    if user.is_coordinator:
        editable |= Q(laboratory__registered_by=user.pk)
    return receivers(user).filter(editable)


def can_add_receiver(user: User, laboratory: Laboratory) -> bool:
    """Returns whether the user may register a new receiver of this laboratory."""
    return can_plan(user) or is_member(user, laboratory.pk)


# Trips


def campaigns(user: User) -> QuerySet[Campaign]:
    """Returns the campaigns that the user sees. Everyone who takes part sees the timeline, differences and links."""
    if is_reviewer(user):
        return Campaign.objects.all()
    visited = Visit.objects.filter(laboratory__members=user).values("campaign")
    return Campaign.objects.filter(Q(pk__in=visited) | Q(pk__in=user.coordinated.values("pk")))


def campaign(user: User, pk: int) -> Campaign:
    """Returns a campaign that the user sees."""
    return get_object_or_404(campaigns(user).select_related("travelling", "result"), pk=pk)


def coordinates(user: User, campaign: Campaign) -> bool:
    """Returns whether the user is a coordinator of this campaign, or an administrator."""
    return user.is_superuser or campaign.coordinators.filter(pk=user.pk).exists()


def coordinated_campaign(user: User, pk: int) -> Campaign:
    """Returns a campaign that the user coordinates."""
    visible = campaign(user, pk)
    require(coordinates(user, visible), "the trip's coordinators")
    return visible


def sees_all_inputs(user: User, campaign: Campaign) -> bool:
    """Returns whether the user may see the files of every laboratory in this campaign."""
    return is_reviewer(user) or coordinates(user, campaign)


# Visits and their uploads


def visits(user: User) -> QuerySet[Visit]:
    """Returns the visits that the user sees. A visit shows its uploads, so the trip's other laboratories do not."""
    if is_reviewer(user):
        return Visit.objects.all()
    return Visit.objects.filter(Q(laboratory__in=user.laboratories.all()) | Q(campaign__in=user.coordinated.all()))


def visit(user: User, pk: int) -> Visit:
    """Returns a visit that the user sees."""
    return get_object_or_404(
        visits(user).select_related("campaign__travelling", "campaign__result", "laboratory"), pk=pk
    )


def can_contribute(user: User, visit: Visit) -> bool:
    """Returns whether the user may upload files to a visit and describe its set-up."""
    return is_member(user, visit.laboratory_id) or coordinates(user, visit.campaign)


def can_invite(user: User, visit: Visit, email: str) -> bool:
    """Returns whether the user may invite this address to the visit.

    A new member reaches all the laboratory's uploads. So the trip's coordinator may invite a newcomer only while the
    laboratory has no members, and nothing outside that coordinator's trips.
    """
    lab = visit.laboratory
    if can_edit_register(user, lab):
        return True
    if not coordinates(user, visit.campaign):
        return False
    if email and lab.members.filter(email__iexact=email).exists():
        return True
    has_other_uploads = lab.uploads.exclude(visit__campaign__coordinators=user).exists()
    has_other_visits = lab.visits.exclude(campaign__coordinators=user).exists()
    return not (has_other_uploads or has_other_visits or lab.members.exists())


def contributed_visit(user: User, pk: int) -> Visit:
    """Returns a visit to which the user may contribute."""
    visible = visit(user, pk)
    require(can_contribute(user, visible), f"members of {visible.laboratory} and the trip's coordinators")
    return visible


def coordinated_visit(user: User, pk: int) -> Visit:
    """Returns a visit of a campaign that the user coordinates."""
    visible = visit(user, pk)
    require(coordinates(user, visible.campaign), "the trip's coordinators")
    return visible


def data_file(user: User, visit_pk: int, pk: int) -> DataFile:
    """Returns a file of a visit that the user sees."""
    return get_object_or_404(DataFile, pk=pk, upload__visit=visit(user, visit_pk))


# Products and computations


def own_laboratories(user: User) -> QuerySet[Laboratory]:
    """Returns the laboratories for which the user may upload files."""
    return Laboratory.objects.all() if user.is_superuser else user.laboratories.all()


def library_files(user: User) -> DataFileQuerySet:
    """Returns the products of the site and of the user's laboratories."""
    return DataFile.objects.in_library().filter(
        Q(upload__laboratory=None) | Q(upload__laboratory__in=own_laboratories(user))
    )


def is_member_or_administrator(user: User, laboratory_id: int | None) -> bool:
    """Returns whether the user may act for a laboratory. Without one, only an administrator may."""
    return user.is_superuser or (laboratory_id is not None and is_member(user, laboratory_id))


def computations(user: User) -> QuerySet[Computation]:
    """Returns the computations that the user sees."""
    if is_reviewer(user):
        return Computation.objects.all()
    of_user = Q(laboratory__in=user.laboratories.all()) | Q(laboratory=None, created_by=user)
    return Computation.objects.filter(of_user | Q(visit__campaign__in=user.coordinated.all()))


def computation(user: User, pk: int, **where: str) -> Computation:
    """Returns a computation that the user sees, and that has the values in `where`."""
    return get_object_or_404(
        computations(user).select_related("job", "laboratory", "receiver", "visit"), pk=pk, **where
    )


def owns_computation(user: User, computation: Computation) -> bool:
    """Returns whether the user may repeat or remove a computation. Nobody may if it belongs to a trip."""
    return not computation.key and (
        is_member_or_administrator(user, computation.laboratory_id) or computation.created_by_id == user.pk
    )


def own_computation(user: User, pk: int) -> Computation:
    """Returns a computation that the user may repeat or remove."""
    visible = computation(user, pk)
    require(owns_computation(user, visible), "the members of its laboratory, and for a trip's solution only the trip")
    return visible


# Links


def links(user: User) -> QuerySet[Link]:
    """Returns the links that the user sees."""
    all_links = Link.objects.select_related("laboratory_a", "laboratory_b", "receiver_a", "receiver_b")
    if is_reviewer(user):
        return all_links
    labs = user.laboratories.all()
    return all_links.filter(Q(laboratory_a__in=labs) | Q(laboratory_b__in=labs))


def link(user: User, pk: int) -> Link:
    """Returns a link that the user sees."""
    return get_object_or_404(links(user), pk=pk)


def sides_of(user: User, link: Link) -> list[Laboratory]:
    """Returns the link's laboratories for which the user may act."""
    return [
        lab for lab in dict.fromkeys([link.laboratory_a, link.laboratory_b]) if is_member_or_administrator(user, lab.pk)
    ]


def operated_link(user: User, pk: int) -> Link:
    """Returns a link for one of whose laboratories the user may act."""
    visible = link(user, pk)
    require(bool(sides_of(user, visible)), "the members of its laboratories")
    return visible


def series(user: User) -> QuerySet[Series]:
    """Returns the series with values that the user sees. A link shows them only while both laboratories agree."""
    agreed = links(user).filter(agreed_a=True, agreed_b=True)
    visible = Series.objects.filter(link__in=agreed.values("pk")).exclude(sha256="")
    return visible.select_related("link__laboratory_a", "link__laboratory_b", "link__receiver_a", "link__receiver_b")


def link_calibration(user: User, pk: int) -> LinkCalibration:
    """Returns a calibration of a link that the user sees."""
    return get_object_or_404(LinkCalibration, pk=pk, target__link__in=links(user).values("pk"))


def running_receiver(user: User, pk: int) -> Receiver:
    """Returns a receiver whose files outside trips the user may see. A coordinator sees only its register entry."""
    visible = receiver(user, pk)
    require(is_reviewer(user) or is_member(user, visible.laboratory_id), "the members of its laboratory")
    return visible


def fed_receiver(user: User, pk: int) -> Receiver:
    """Returns a receiver for which the user may upload files outside trips."""
    visible = receiver(user, pk)
    require(is_member_or_administrator(user, visible.laboratory_id), "the members of its laboratory")
    return visible


def running_file(user: User, pk: int) -> DataFile:
    """Returns a receiver's or a link's file, outside any trip, that the user sees."""
    files = DataFile.objects.filter(upload__purpose__in=[Upload.Purpose.RECEIVER, Upload.Purpose.LINK])
    if not is_reviewer(user):
        files = files.filter(upload__laboratory__members=user)
    return get_object_or_404(files, pk=pk)


# Revisions


def revisions(user: User) -> QuerySet[Revision]:
    """Returns the revisions that the user sees. Partners see only the approved ones."""
    if is_reviewer(user):
        return Revision.objects.all()
    approved = Q(state=Revision.State.APPROVED, campaign__in=campaigns(user))
    return Revision.objects.filter(approved | Q(campaign__in=user.coordinated.all()))


def revision(user: User, pk: int) -> Revision:
    """Returns a revision that the user sees."""
    return get_object_or_404(
        revisions(user).select_related("campaign__travelling", "campaign__result", "result"), pk=pk
    )


def present_revision(user: User, campaign: Campaign) -> Revision | None:
    """Returns the revision that holds the campaign's result, if the user sees it. A draft has none."""
    if campaign.is_draft:
        return None
    return revisions(user).filter(campaign=campaign, result=campaign.result).first()


def revision_with_inputs(user: User, pk: int) -> Revision:
    """Returns a revision of which the user may see all input files."""
    visible = revision(user, pk)
    require(sees_all_inputs(user, visible.campaign), "the trip's coordinators and reviewers")
    return visible
