"""Rows that no code path may change or delete once they are final."""

from typing import Any, ClassVar, TypeVar

from django.db import models

from processing.errors import InputError

Row = TypeVar("Row", bound="Freezable")


class FreezableQuerySet(models.QuerySet[Row]):
    """This query set refuses to update or delete final rows."""

    def refuse_if_frozen(self) -> None:
        """Raises `InputError` if any of these rows is final."""
        if self.order_by().filter(self.model.FROZEN).exists():
            raise InputError(f"This {self.model._meta.verbose_name} is final, and cannot be changed or removed.")

    def update(self, **values: Any) -> int:
        self.refuse_if_frozen()
        return super().update(**values)

    def delete(self) -> tuple[int, dict[str, int]]:
        self.refuse_if_frozen()
        return super().delete()


class Freezable(models.Model):
    """A row of this model cannot be changed or deleted once `FROZEN` selects it.

    Its foreign keys must use PROTECT, because a cascading delete would bypass this check.
    """

    FROZEN: ClassVar[models.Q] = models.Q()

    objects = FreezableQuerySet.as_manager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.pk:
            self._stored().refuse_if_frozen()
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        self._stored().refuse_if_frozen()
        return super().delete(*args, **kwargs)

    def _stored(self) -> FreezableQuerySet[Any]:
        return FreezableQuerySet(type(self)).filter(pk=self.pk)
