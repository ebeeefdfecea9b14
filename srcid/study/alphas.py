"""The key `alpha`: numbers, rules and ranges."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from srcid.common.settings import Positive, PositiveCount, Settings, is_quoted_number, refused
from srcid.common.values import LIST, MAP, NUMBER, TEXT, as_list, by_form
from srcid.errors import suggestion
from srcid.inverse.alpha import RULES, Alpha, Rule

MOST_ALPHAS = 10_000


def _known_rule(name: Any) -> Any:
    if is_quoted_number(name):
        raise ValueError(refused(name, "Write the number without quotes."))
    if name not in RULES:
        raise ValueError(f"'{name}' is neither a number nor a rule. {suggestion(name, RULES)}")
    return name


class AlphaRange(Settings):
    """Alphas spaced by logarithm."""

    first: Positive = Field(alias="from")
    """The first alpha."""
    to: Positive
    """The last alpha."""
    count: Annotated[PositiveCount, Field(le=MOST_ALPHAS)]
    """How many."""

    def model_post_init(self, context: Any) -> None:
        if self.count == 1 and self.first != self.to:
            raise ValueError("a count of 1 cannot reach from one alpha to another. Raise it.")


def _few_enough(alphas: list[Any]) -> list[Any]:
    if (count := sum(a.count if isinstance(a, AlphaRange) else 1 for a in alphas)) > MOST_ALPHAS:
        raise ValueError(f"{count:,} alphas are past the limit of {MOST_ALPHAS:,}. Give fewer.")
    return alphas


_Number = Annotated[Positive, NUMBER]

_Rule = Annotated[Rule, BeforeValidator(_known_rule), TEXT]

_Range = Annotated[AlphaRange, MAP]

_OneAlpha = Annotated[_Number | _Rule | _Range, by_form("a number or a rule's name")]

_AlphaList = Annotated[list[_OneAlpha], Field(min_length=1), AfterValidator(_few_enough), LIST]

Alphas = Annotated[_Number | _Rule | _Range | _AlphaList, by_form("a number or a rule's name")]


def expanded_alphas(setting: Alphas) -> list[Alpha]:
    alphas: list[Alpha] = []
    for item in as_list(setting):
        if isinstance(item, AlphaRange):
            # Rounded, so that 1e-6 in a range is the same number as 1e-6 alone.
            alphas += [float(f"{a:.12g}") for a in np.geomspace(item.first, item.to, item.count)]
        else:
            alphas.append(item)
    return list(dict.fromkeys(alphas))
