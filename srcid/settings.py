"""The base of everything that a user can set, and one clear message when a setting is wrong."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from srcid.errors import InputError, suggestion

# Strict, so that `true` or "3" is never taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
PositiveCount = Annotated[int, Field(strict=True, ge=1)]


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,  # a job builds only the models that it uses
        use_attribute_docstrings=True,
        validate_by_name=False,
    )

    @classmethod
    def keys_allowed(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            allowed = cls.keys_allowed()
            for key in given:
                if key not in allowed:
                    raise ValueError(f"unknown key '{key}'. {suggestion(key, allowed)}")
        return given

    @classmethod
    def checked(cls, given: Any) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(_explained(error.errors()[0])) from None

    def plain(self) -> dict[str, Any]:
        """As JSON would hold it, without the keys that are not set."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)


def _explained(error: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in error["loc"] if not str(part).startswith("<"))
    given = repr(error["input"])
    given = given if len(given) < 60 else given[:57] + "..."
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "this key is missing. Add it."
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"{given} is not allowed. Give keys with values, as in {{key: value}}."
    elif error["type"] in ("too_short", "too_long"):
        limit = error["ctx"].get("min_length") or error["ctx"]["max_length"]
        bound = "least" if error["type"] == "too_short" else "most"
        cause = f"{given} is not allowed. Give at {bound} {limit} item(s)."
    else:
        cause = f"{given} is not allowed. {error['msg'].replace('Input should', 'It must')}."
    return f"{key}: {cause}" if key else cause
