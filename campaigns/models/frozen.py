"""Rows that no code path may change or delete once they are final."""

from typing import Any, ClassVar, TypeVar

from django.db import models

from processing.errors import InputError

Row = TypeVar("Row", bound="Freezable")


class FreezableQuerySet(models.QuerySet[Row]):
    def refuse_if_frozen(self) -> None:
        if self.order_by().filter(self.model.FROZEN).exists():
            raise InputError(f"This {self.model._meta.verbose_name} is final, and cannot be changed or removed.")

    def update(self, **values: Any) -> int:
        self.refuse_if_frozen()
        return super().update(**values)

    def delete(self) -> tuple[int, dict[str, int]]:
        self.refuse_if_frozen()
        return super().delete()


class Freezable(models.Model):
    """`FROZEN` selects the final rows. Foreign keys to their parents must protect, since a cascade asks no manager."""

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
