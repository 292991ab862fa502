"""Records whose fields are arrays of one length."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from processing.numerics.arrays import Flags, Integers


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose fields are arrays of one length."""

    def select(self, which: Flags | Integers | slice) -> Self:
        """Returns the table with only these rows."""
        return replace(self, **{field.name: getattr(self, field.name)[which] for field in fields(self)})

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Returns one table with the rows of all the parts, in their order."""
        return cls(
            **{field.name: np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)}
        )
