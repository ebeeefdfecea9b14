"""What a user says may be wrong with the model."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from srcid.common.settings import NotNegative, Number, Settings, refused
from srcid.common.values import MAP, NUMBER, Length, TagName, by_form
from srcid.errors import InputError
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.equation import Pde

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


def why_not_modelled(key: str, pde: Pde | Coefficients) -> str:
    """Why an error in `sigma` or `sensors` cannot be counted here. It is empty if it can."""
    if pde.equation and key == "sigma":
        return "there is no sigma beside pde.equation."
    if pde.ambient and pde.dirichlet is not None and len(pde.dirichlet):
        return (
            "with both pde.ambient and pde.dirichlet the body has a potential without any source, "
            "and srcid does not model the error in that."
        )
    return ""


class Uncertainty(Settings):
    """What may be wrong with the model. The fits, the maps and the bounds all count it."""

    sigma: _Factors | None = None
    """One standard deviation of sigma, as a factor: 1.5 is "times or divided by 1.5". A number
    means a smooth random field; a map, one unknown factor for each tagged region."""
    length: Length | None = None
    """That field's correlation length; by default a third of the sensors' extent."""
    sensors: NotNegative | None = None
    """The standard deviation of each sensor's coordinates, in the mesh's units."""
    offset: _Switch | None = None
    """Whether each frame's readings hold an unknown constant."""
    share: Annotated[NotNegative, AfterValidator(_is_share)] | None = None
    """The share of the signal's norm that the model may get wrong, in any pattern."""
    calibrate: _Switch | None = None
    """Whether to fit the uncertain sigma, together with the sources of all frames."""

    def model_post_init(self, context: Any) -> None:
        if self.calibrate and not self.of_sigma:
            raise ValueError(
                "calibrate (--calibrate) needs to know how far sigma may be off. Give "
                "uncertainty.sigma (--sigma-factor), above 1."
            )
        if self.length and not isinstance(self.sigma, float):
            raise ValueError(
                "length (--sigma-length) is that of a random field. Give one number as "
                "uncertainty.sigma (--sigma-factor), or leave it out."
            )

    @property
    def of_sigma(self) -> bool:
        """Whether sigma is uncertain anywhere: a factor of 1 says that it is known."""
        factors = self.sigma.values() if isinstance(self.sigma, dict) else [self.sigma or 1]
        return max(factors) > 1

    @property
    def needs_fields(self) -> bool:
        return self.of_sigma or bool(self.sensors)

    def refuse_for(self, pde: Pde | Coefficients) -> None:
        for key in ("sigma", "sensors"):
            if getattr(self, key) is not None and (cause := why_not_modelled(key, pde)):
                raise InputError(
                    f"uncertainty.{key}: {cause} Leave it out, or give uncertainty.share for an "
                    "error of the whole model."
                )

    def refuse_without_mesh(self) -> None:
        for key, what in (("sigma", "sigma"), ("sensors", "the sensors' positions")):
            if getattr(self, key) is not None:
                raise InputError(
                    f"uncertainty.{key}: what an error in {what} does cannot be known from a "
                    "matrix. Give uncertainty.share (--model-error), such as 0.1."
                )
