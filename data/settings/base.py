"""The building blocks of the settings' tables."""

import datetime as dt
import os
from functools import partial
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    PlainSerializer,
    ValidationInfo,
    model_validator,
)
from pydantic_core import core_schema

from piperel.data.files import Location
from piperel.data.vocabulary.units import parse_quantity
from piperel.reliability.basics.distributions import Distribution, Family


def _refuse_numbers(value: object) -> object:
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value):
        raise ValueError("write the date as 2025-06-01")  # Pydantic would read seconds since 1970
    return value


Date = Annotated[dt.date, BeforeValidator(_refuse_numbers)]


class Table(BaseModel):
    """One table of the settings file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True)


def _in_unit(unit: str) -> tuple[Any, ...]:
    return BeforeValidator(partial(parse_quantity, to=unit)), PlainSerializer(lambda value: f"{value!r} {unit}")


Millimetres = Annotated[float, Field(gt=0), *_in_unit("mm")]
Metres = Annotated[float, Field(gt=0), *_in_unit("m")]
Megapascals = Annotated[float, Field(gt=0), *_in_unit("MPa")]
Number = Annotated[float, Field(strict=True)]  # so that `true` is not read as 1


class Uncertain(Table):
    """A distribution, by its mean and either its deviation or its coefficient of variation."""

    dist: Family
    mean: Number
    sd: Number | None = Field(None, ge=0)
    cov: Number | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sd is None) == (self.cov is None):
            raise ValueError("give either sd or cov (0 for a constant)")
        if self.cov and self.mean == 0:
            raise ValueError("cov has no meaning with a mean of zero; give sd")
        self.distribution()
        return self

    @classmethod
    def of(cls, distribution: Distribution) -> Self:
        return cls(dist=distribution.family, mean=distribution.mean, sd=distribution.sd)

    def distribution(self) -> Distribution:
        return Distribution(self.dist, self.mean, self.sd or abs(self.mean) * (self.cov or 0.0))


class InputFile(Location):
    """The location of a file that a setting names. A relative one starts from the folder of the settings file."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.with_info_after_validator_function(cls._locate, core_schema.str_schema(min_length=1))

    @classmethod
    def _locate(cls, location: str, info: ValidationInfo) -> Self:
        location, folder = os.path.expanduser(location), (info.context or {}).get("folder")
        if not folder or "://" in location or os.path.isabs(location):
            return cls(location)
        return cls(f"{folder}/{location}" if "://" in folder else os.path.normpath(os.path.join(folder, location)))
