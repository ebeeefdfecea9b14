"""The study file's panel figures."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from srcid.common.settings import Settings
from srcid.common.values import LIST, MAP, TEXT, FileName, TagName, as_list, by_form
from srcid.errors import InputError, at, suggestion
from srcid.store.manifest import PanelDesign


def _number_as_text(title: Any) -> Any:
    return str(title) if type(title) in (int, float) else title


_Title = Annotated[str, BeforeValidator(_number_as_text, json_schema_input_type=str | float)]
_Style = Annotated[
    Annotated[FileName, TEXT] | Annotated[dict[str, Any], MAP],
    by_form("a style's name, a .mplstyle file, or {setting: value}"),
]


class Figure(Settings):
    cases: Annotated[list[TagName], Field(min_length=1, max_length=8)]
    """A column for each; the rows are the truth and the methods."""
    titles: (
        Annotated[
            Annotated[list[_Title], LIST] | Annotated[dict[TagName, _Title], MAP],
            by_form("a list with a title for each case, or {case: title}"),
        ]
        | None
    ) = None
    """Over the columns, in place of the cases' names: one for each, or case to title."""
    style: (
        Annotated[
            list[_Style], BeforeValidator(as_list, json_schema_input_type=list[_Style] | _Style)
        ]
        | None
    ) = None
    """A Matplotlib style's name, a `.mplstyle` file, or rcParams; or a list of them, in which the
    later win. [Figures](figures.md#styles) lists the settings that count."""

    def design(self, cases: Collection[str], path_of: Callable[[str], Path]) -> PanelDesign:
        """Checked against the study's cases, and with any style file read."""
        if unknown := [case for case in self.cases if case not in cases]:
            raise InputError(f"there is no case '{unknown[0]}'. {suggestion(unknown[0], cases)}")
        with at("titles"):
            titles = self._titles()
        with at("style"):
            return PanelDesign(titles, *self._settings(path_of))

    def _titles(self) -> list[str | None]:
        if isinstance(self.titles, list):
            if len(self.titles) != len(self.cases):
                raise InputError(
                    f"there are {len(self.titles)} for {len(self.cases)} case(s). Give one for "
                    "each, or {case: title} for some."
                )
            return list(self.titles)
        titles = self.titles or {}
        if unknown := [case for case in titles if case not in self.cases]:
            cure = suggestion(unknown[0], self.cases)
            raise InputError(f"'{unknown[0]}' is not among this figure's cases. {cure}")
        return [titles.get(case) for case in self.cases]

    def _settings(self, path_of: Callable[[str], Path]) -> tuple[dict[str, Any], list[str]]:
        """With the keys that were written out here, and yet change nothing."""
        if not self.style:
            return {}, []
        from srcid.render.figures import styles  # Matplotlib is slow to import

        settings: dict[str, Any] = {}
        unused = []
        for each in self.style:
            if isinstance(each, dict):
                settings |= styles.checked_settings(each)
                unused += [key for key in each if key not in styles.USED]
            elif each.lower().endswith(".mplstyle") or "/" in each:
                settings |= styles.read_style(path_of(each))
            else:
                settings |= styles.named_style(each)
        styles.check_font(settings)
        return settings, unused
