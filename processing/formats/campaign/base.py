"""What the tables of a campaign file have in common."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, model_validator

from processing.errors import nearest
from processing.physics.signals import parse_signal
from processing.physics.timescales import MJD_RANGE

SECOND_NS = 1e9

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Signal = Annotated[str, AfterValidator(parse_signal)]
Number = Annotated[float, Field(strict=True)]  # strict, or `true` would pass as 1
Mjd = Annotated[Number, Field(ge=MJD_RANGE[0], le=MJD_RANGE[1])]
Nanoseconds = Annotated[Number, Field(ge=-SECOND_NS, le=SECOND_NS)]
Uncertainty = Annotated[Nanoseconds, Field(ge=0)]


class TomlTable(BaseModel):
    """A table of a TOML file, which cannot be changed and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f'Unknown key "{key}". The nearest known key is "{nearest(key, cls.model_fields)}".')
        return given


def refuse_repeats(names: list[str], what: str) -> None:
    """Raises ValueError if a name is listed twice. `what` starts the message."""
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{what} {name} is listed twice.")
