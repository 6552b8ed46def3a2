"""One open page: it passes drags, boxes, sliders and buttons to an Explorer, and draws that one's state."""

import contextlib
import itertools
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from bokeh.document import Document
from bokeh.models import Button, Column, ColumnDataSource, CustomJS, Div, Row, Select, Slider, TextInput

from pinchwave.scenario import Scenario
from pinchwave.scenario.keys import with_value

from . import edits, panels
from .edits import CONTROLS, MENUS
from .explorer import Design, Explorer
from .room_plot import BORDERS, PinchPlot, RoomPlot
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


def _asset(name: str) -> str:
    return files("pinchwave.explore").joinpath(name).read_text(encoding="utf-8")


class Page:
    """Fills a Bokeh document. Only `_redraw_soon` may be called from another thread."""

    def __init__(self, document: Document, scenario: Scenario, name: str) -> None:
        self._document, self._redraw_is_due, self._dragging = document, False, False
        self._drawn_design: Design | None = None
        self._drawn_scenario: Scenario | None = None
        self._explorer = explorer = Explorer(scenario, self._redraw_soon)
        self._room, self._close = RoomPlot(scenario, explorer.floor), PinchPlot(scenario)
        self._settings = _Settings(explorer, self._edit)
        look: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [_asset("panels.css")]}
        self._texts = {
            key: Div(name=key, disable_math=True, **look) for key in ("headline", "status", "legend", "comparison")
        }
        self._listen_to_drags()
        plots, download = (self._room.plot, self._close.plot), _download_button(explorer, name)
        self._cancel = Button(label="Cancel", name="cancel", margin=0)
        self._cancel.on_click(explorer.cancel)
        for root in *plots, *self._texts.values(), self._settings.layout, self._cancel, download:
            document.add_root(root)
        document.title, document.template = f"{name} · pinchwave", _asset("page.html")
        shape = explorer.floor.depth / explorer.floor.width
        document.template_variables.update(name=name, shape=shape, guides=len(scenario.waveguide), **BORDERS)
        document.on_session_destroyed(lambda context: explorer.close())
        self._redraw()
        explorer.start()

    def _listen_to_drags(self) -> None:
        room, drag = self._room, ColumnDataSource(name="drag")
        models = {"plot": room.plot, "users": room.users, "obstacles": room.obstacles, "drag": drag}
        script = CustomJS(args=models, code=_asset("drag.js"), module=True)
        for event in "mousemove", "panstart", "pan", "panend":
            room.plot.js_on_event(event, script)
        drag.on_change("data", self._dragged)

    def _dragged(self, attr: str, old: Any, new: Any) -> None:
        kind, index, x, y, done = (new[key][0] for key in ("kind", "index", "x", "y", "done"))
        self._dragging = not done
        if index >= len(getattr(self._explorer.state.scenario, kind)):  # removed while it was held
            return
        move = edits.move_user if kind == "user" else edits.move_obstacle
        self._edit(lambda scenario: move(scenario, index, x, y), index if kind == "user" else None)

    def _edit(self, change: Change, user: int | None = None, at_once: bool = False) -> None:
        self._drawn_scenario = None  # so that a refused value is put back
        self._explorer.edit(change, user, at_once)

    def _redraw_soon(self) -> None:
        if not self._redraw_is_due:
            self._redraw_is_due = True
            self._document.add_next_tick_callback(self._redraw)

    def _redraw(self) -> None:
        self._redraw_is_due = False
        state, room = self._explorer.state, self._room
        if state.design is not None and state.design is not self._drawn_design:
            self._drawn_design = state.design
            room.show_design(state.design)
            self._close.show_design(state.design)
        if state.scenario is not self._drawn_scenario and not self._dragging:
            self._drawn_scenario = state.scenario
            room.show_things(state.scenario)
            self._settings.show(state.scenario)
        self._cancel.disabled = state.placed or state.design is None
        colours = room.colours
        self._texts["headline"].text = panels.headline(state)
        self._texts["status"].text = panels.status(state)
        self._texts["legend"].text = panels.map_legend(state, colours.low, colours.high, colours.palette[::17])
        self._texts["comparison"].text = panels.comparison(state)


class _Settings:
    """The widgets that change the scenario. `edit` applies a change, and `show` makes them agree with a scenario."""

    def __init__(self, explorer: Explorer, edit: Callable[..., None]) -> None:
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
                self._edit(lambda scenario: change(scenario, new), at_once=not isinstance(widget, Slider))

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


def _download_button(explorer: Explorer, name: str) -> Button:
    """A button that hands the scenario to the browser, which saves it. The server writes nothing."""
    button, clicks = Button(label="Download TOML", button_type="primary", name="download", margin=0), itertools.count()
    button.stylesheets = [".bk-btn-primary { background: #1570ef; border-color: #1570ef }"]
    button.on_click(lambda: button.update(tags=[next(clicks), toml_text(explorer.state.scenario)]))
    button.js_on_change("tags", CustomJS(args={"name": f"{name}.toml"}, code=_SAVE))
    return button
