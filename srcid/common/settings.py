"""The base of everything that a user can set, and one clear message when a setting is wrong."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from srcid.errors import InputError, listed, suggestion

_CURES = {
    "dict_type": "Give keys with values, as in {key: value}.",
    "list_type": "Give a list, in square brackets.",
    "int_type": "Give a whole number.",
    "float_type": "Give a number, such as 0.01 or 1e-6.",
    "string_type": "Give a name; put it in quotes if it looks like a number.",
    "bool_type": "Give true or false.",
    "bool_parsing": "Give true or false.",
}


def _whole_as_integer(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Strict, so that `true` or "3" is never taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_whole_as_integer)]
PositiveCount = Annotated[
    int, Field(strict=True, ge=1, le=10**15), BeforeValidator(_whole_as_integer)
]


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

    @classmethod
    def advice_on_unknown(cls, key: str) -> str:
        return suggestion(key, cls.keys_allowed())

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        allowed = cls.keys_allowed()
        if not isinstance(given, Mapping):
            raise ValueError(
                refused(given, f"Give {{key: value}}, with any of: {listed(allowed, 16)}.")
            )
        for key in given:
            if key not in allowed:
                raise ValueError(f"unknown key '{key}'. {cls.advice_on_unknown(str(key))}")
        return given

    @classmethod
    def checked(cls, given: Any, context: Any = None) -> Self:
        try:
            return cls.model_validate(given, context=context)
        except ValidationError as error:
            raise InputError(_explained(error.errors()[0])) from None

    def plain(self) -> dict[str, Any]:
        """As JSON would hold it, without the keys that are not set."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True)


def _explained(error: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in error["loc"] if not str(part).startswith("<"))
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "this key is missing. Add it."
    else:
        cause = refused(error["input"], _cure(error))
    return f"{key}: {cause}" if key else cause


def _cure(error: Mapping[str, Any]) -> str:
    kind = error["type"]
    if kind in ("too_short", "too_long"):
        limit = error["ctx"].get("min_length") or error["ctx"]["max_length"]
        return f"Give at {'least' if kind == 'too_short' else 'most'} {limit} item(s)."
    if kind in ("int_type", "float_type") and is_quoted_number(error["input"]):
        return "Write the number without quotes."
    return _CURES.get(kind) or f"{error['msg'].replace('Input should', 'It must')}."


def refused(value: Any, cure: str) -> str:
    """The value as a study file would have it, and what to give instead."""
    if value is None:
        return f"no value is given. {cure}"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return f"{shortened(text)} is not allowed. {cure}"


def shortened(text: str) -> str:
    return text if len(text) < 60 else f"{text[:57]}..."


def is_quoted_number(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", value))
