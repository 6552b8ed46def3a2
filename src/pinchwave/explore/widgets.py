"""The boxes, sliders and buttons."""

import contextlib
import itertools
from collections.abc import Callable
from typing import Any

from bokeh.models import Button, Column, CustomJS, Div, Row, Select, Slider, TextInput

from pinchwave.scenario import Scenario
from pinchwave.scenario.keys import with_value

from . import edits
from .controls import CONTROLS, MENUS
from .explorer import Explorer
from .toml_text import toml_text

Change = Callable[[Scenario], Scenario]
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_SLIDER_STYLE = ".noUi-connect { background: #1570ef !important } .bk-slider-title { display: none }"
_SAVE = """
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([cb_obj.tags[1]], {type: "application/toml"}))
link.download = name
link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
"""


class Settings:
    """The widgets that change the scenario. `edit` applies a change, and `show` makes them agree with a scenario."""

    def __init__(self, explorer: Explorer, edit: Callable[[Change], None]) -> None:
        self._edit, self._showing = edit, False
        self._boxes: dict[str, Any] = {}
        self._sliders: dict[str, Any] = {}
        self._selects = {key: self._select(key) for key in MENUS}
        rows: list[Any] = [self._control(key) for key in CONTROLS]
        rows.append(Row(children=list(self._selects.values()), **_WIDE))
        for thing, add, remove in (
            ("user", edits.add_user, edits.remove_user),
            ("obstacle", edits.add_obstacle, edits.remove_obstacle),
        ):
            rows.append(self._buttons(thing, lambda s, add=add: add(s, explorer.floor), remove))  # type: ignore[misc]
        self.layout = Column(children=rows, name="settings", spacing=2, **_WIDE)

    def _on_value(self, widget: Any, change: Callable[[Scenario, Any], Scenario]) -> None:
        def changed(attr: str, old: Any, new: Any) -> None:
            if not self._showing:
                self._edit(lambda scenario: change(scenario, new))

        widget.on_change("value", changed)

    def _control(self, key: str) -> Column:
        control = CONTROLS[key]
        start, end, step, unit = control.slider
        name = control.key.name
        box = self._boxes[key] = TextInput(width=84, placeholder="varies", css_classes=[f"box-{name}"], margin=(0, 5))
        slider = self._sliders[key] = Slider(start=start, end=end, step=step, value=start, margin=(0, 12), **_WIDE)
        slider.update(show_value=False, tooltips=False, css_classes=[f"slider-{name}"], stylesheets=[_SLIDER_STYLE])
        self._on_value(box, control.set)
        self._on_value(slider, lambda scenario, value: control.set(scenario, f"{value:.6g}"))
        label = Div(text=control.key.label(unit), disable_math=True, align="center", margin=(0, 5), **_WIDE)
        return Column(children=[Row(children=[label, box], **_WIDE), slider], **_WIDE)

    def _select(self, key: str) -> Any:
        select = Select(
            title=MENUS[key].label(), options=list(MENUS[key].words), css_classes=[f"select-{key}"], **_WIDE
        )
        self._on_value(select, lambda scenario, word: Scenario(**with_value(scenario, MENUS[key].path, word)))
        return select

    def _buttons(self, thing: str, add: Change, remove: Change) -> Row:
        more, fewer = Button(label=f"Add {thing}", **_WIDE), Button(label=f"Remove {thing}", **_WIDE)
        more.on_click(lambda: self._edit(add))
        fewer.on_click(lambda: self._edit(remove))
        return Row(children=[more, fewer], **_WIDE)

    def show(self, scenario: Scenario) -> None:
        """Show the scenario's values. A slider stops at its end, and its box has the true value."""
        self._showing = True
        try:
            for key, control in CONTROLS.items():
                text, slider = control.text(scenario), self._sliders[key]
                self._boxes[key].value = text
                with contextlib.suppress(ValueError):  # "auto", or values that differ
                    if f"{slider.value:.6g}" != text:
                        slider.value = min(max(float(text), slider.start), slider.end)
            for key, select in self._selects.items():
                select.value = MENUS[key].values_in(scenario)[0]
        finally:
            self._showing = False


def download_button(explorer: Explorer, name: str) -> Button:
    """A button that hands the scenario to the browser, which saves it. The server writes nothing."""
    button, clicks = Button(label="Download TOML", button_type="primary", name="download", margin=0), itertools.count()
    button.stylesheets = [".bk-btn-primary { background: #1570ef; border-color: #1570ef }"]
    button.on_click(lambda: button.update(tags=[next(clicks), toml_text(explorer.state.scenario)]))
    button.js_on_change("tags", CustomJS(args={"name": f"{name}.toml"}, code=_SAVE))
    return button
