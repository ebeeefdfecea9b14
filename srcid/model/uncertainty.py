"""What a user says may be wrong with the model."""

from math import log
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from srcid.common.settings import NotNegative, Number, Settings, refused
from srcid.common.values import MAP, NUMBER, Length, TagName, by_form
from srcid.errors import InputError
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.equation import Pde

_ON_THE_MESH = "sigma", "robin", "epsilon", "sensors"
_LARGEST_FACTOR = 100
_GIVE_A_FACTOR = f"Give a factor from 1 to {_LARGEST_FACTOR}: 1.2 means known to about 20%."


def _is_factor(factor: float) -> float:
    if not 1 <= factor <= _LARGEST_FACTOR:
        raise ValueError(refused(factor, _GIVE_A_FACTOR))
    return factor


def _not_per_cent(given: Any) -> Any:
    if isinstance(given, str) and given.endswith("%"):
        raise ValueError(refused(given, _GIVE_A_FACTOR))
    return given


def _is_share(share: float) -> float:
    if share >= 1:
        raise ValueError(refused(share, "Give a share below 1: 0.1 means 10%."))
    return share


_Factor = Annotated[Number, AfterValidator(_is_factor), BeforeValidator(_not_per_cent)]
_Factors = Annotated[
    Annotated[_Factor, NUMBER] | Annotated[dict[TagName, _Factor], Field(min_length=1), MAP],
    by_form("a factor, or a map from tag to factor"),
    BeforeValidator(_not_per_cent),
]
_Switch = Annotated[bool, Field(strict=True)]


def _auto_as_none(given: Any) -> Any:
    return None if given == "auto" else given


def why_not_modelled(key: str, pde: Pde | Coefficients) -> str:
    """Why an error in a coefficient or in `sensors` cannot be counted here. Empty if it can."""
    if pde.equation and key != "sensors":
        return f"there is no {key} beside pde.equation."
    if pde.ambient and pde.dirichlet is not None and len(pde.dirichlet):
        return (
            "with both pde.ambient and pde.dirichlet the body has a potential without any source, "
            "and srcid does not model the error in that."
        )
    return ""


class Uncertainty(Settings):
    """What you know of the model's errors. The sizes of those that you leave out are inferred."""

    sigma: _Factors | None = None
    """One standard deviation of sigma, as a factor: 1.5 is "times or divided by 1.5". A number
    means a smooth random field; a map, one unknown factor for each tagged region. 1 says that
    sigma is exact."""
    length: Length | None = None
    """That field's correlation length; by default a third of the sensors' extent."""
    sensors: NotNegative | None = None
    """The standard deviation of each sensor's coordinates, in the mesh's units."""
    offset: _Switch | None = None
    """`true` leaves a constant in each frame's readings wholly open, and `false` rules one out."""
    share: Annotated[NotNegative, AfterValidator(_is_share)] | None = None
    """The share of the signal's norm that the model may get wrong, in any pattern."""
    calibrate: Annotated[
        _Switch | None,
        BeforeValidator(_auto_as_none, json_schema_input_type=bool | Literal["auto"] | None),
    ] = None
    """Whether to fit sigma, together with the sources of all frames. By default, `auto`, that is
    done if the frames show an error in sigma that they share."""
    robin: _Factors | None = None
    """One standard deviation of robin, as a factor; or a map from the boundary's tags to those."""
    epsilon: _Factors | None = None
    """The same for epsilon, by the regions' tags."""
    infer: _Switch | None = None
    """`false` takes the model as exact, but for what the other keys state."""

    @model_validator(mode="wrap")
    @classmethod
    def _word_as_keys(cls, given: Any, validate: Any) -> Any:
        """`auto` and `none` are short for the two values of `infer`."""
        if isinstance(given, str) and given not in ("auto", "none"):
            raise ValueError(refused(given, "Give auto, none, or keys such as {sigma: 1.3}."))
        return validate({"infer": given == "auto"} if isinstance(given, str) else given)

    def model_post_init(self, context: Any) -> None:
        if self.calibrate and not (self.of_sigma or (self.infers and self.sigma is None)):
            raise ValueError(
                "calibrate (--calibrate) fits sigma, which is taken as exact here. Give "
                "uncertainty.sigma (--sigma-factor) above 1, or leave out calibrate."
            )
        if self.length and isinstance(self.sigma, dict):
            raise ValueError(
                "length (--sigma-length) is that of a random field. Give one number as "
                "uncertainty.sigma (--sigma-factor), or leave it out."
            )

    @property
    def infers(self) -> bool:
        return self.infer is not False

    @property
    def sizes(self) -> dict[str, float]:
        """The stated ones, by term. A map of factors has the size of its largest."""
        by_tag = isinstance(self.sigma, dict)
        factors = {"regions" if by_tag else "sigma": self.sigma}
        factors |= {"robin": self.robin, "epsilon": self.epsilon}
        sizes: dict[str, float | None] = {
            name: log(max(own.values()) if isinstance(own, dict) else own)
            for name, own in factors.items()
            if own is not None
        }
        # An offset that is left wholly open is projected out, so it needs no term either.
        sizes |= {"sensors": self.sensors, "rest": self.share}
        sizes["offset"] = None if self.offset is None else 0.0
        return {name: size for name, size in sizes.items() if size is not None}

    @property
    def of_sigma(self) -> bool:
        """Whether sigma is stated to be uncertain anywhere."""
        return any(self.sizes.get(name) for name in ("sigma", "regions"))

    @property
    def needs_fields(self) -> bool:
        """Whether a stated error can only be worked out on the mesh."""
        return any(size for name, size in self.sizes.items() if name != "rest")

    def refuse_for(self, pde: Pde | Coefficients) -> None:
        for key in _ON_THE_MESH:
            if getattr(self, key) is not None and (cause := why_not_modelled(key, pde)):
                raise InputError(
                    f"uncertainty.{key}: {cause} Leave it out, or give uncertainty.share for an "
                    "error of the whole model."
                )

    def refuse_without_mesh(self) -> None:
        for key in _ON_THE_MESH:
            what = "the sensors' positions" if key == "sensors" else key
            if getattr(self, key) is not None:
                raise InputError(
                    f"uncertainty.{key}: what an error in {what} does cannot be known from a "
                    "matrix. Leave it out, or give uncertainty.share (--model-error), such as 0.1."
                )
