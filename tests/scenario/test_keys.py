"""Keys tell studies, figures and the page all that these need to know."""

from typing import Annotated

import oracle
import pytest
from conftest import ROOT
from pydantic import Field

import pinchwave as pw
from pinchwave.explore.edits import Control
from pinchwave.scenario.keys import About, Description, Slider, keys_of, with_value
from pinchwave.scenario.scenario import KEYS
from pinchwave.scenario.units import Metres, Point
from pinchwave.study.axes import format_of, label_of


class Wire(Description):
    girth: Annotated[Metres, About("Wire's girth", slider=Slider(1, 9, 1, "mm"))] = Field(gt=0)
    twist: float | None = None
    anchor: Point = (0, 0, 0)


class Rack(Description):
    wires: tuple[Wire, ...] = ()
    spare: Wire | None = None


def test_a_key_in_an_inner_table_is_found_with_its_label_and_unit():
    keys = {".".join(key.path): key for key in keys_of(Rack)}
    assert list(keys) == ["wires.girth", "wires.twist", "spare.girth", "spare.twist"]
    girth = keys["spare.girth"]
    assert (girth.label(), keys["spare.twist"].label(), girth.unit.read("2 cm")) == ("Wire's girth (m)", "twist", 0.02)
    control = Control(girth, girth.about.slider)
    assert (control.text(Rack()), control.text(Rack(spare={"girth": 0.004}))) == ("none", "4")


def test_setting_a_key_keeps_the_others():
    rack = Rack(wires=[{"girth": 1, "twist": 2}, {"girth": 3}])
    wires = Rack(**with_value(rack, ("wires", "girth"), 5)).to_dict()["wires"]
    assert wires == [{"girth": 5, "twist": 2}, {"girth": 5}]
    assert [wire.girth for wire in Rack(**with_value(rack, ("wires", "girth"), 5, 1)).wires] == [1, 5]
    assert Rack(**with_value(rack, ("spare", "girth"), "5 cm")).spare.girth == 0.05


def test_the_manual_lists_every_key_that_can_be_swept():
    section = (ROOT / "docs/studies.md").read_text("utf-8").partition("## What you can sweep")[2].partition("\n## ")[0]
    assert [name for name, key in KEYS.items() if f"{key.name}`" not in section] == []


@pytest.mark.parametrize(
    ("dimension", "label", "version"),
    [
        ("waveguide_1_pinches", "Pinches", 1),
        ("step_in_wavelengths", "Step between sites (wavelengths)", 1),
        ("rician_k_db", "Rician K (dB)", 2),
    ],
)
def test_a_dimension_leads_back_to_its_key(dimension, label, version):
    assert (label_of(dimension), format_of(dimension)) == (label, version)


@pytest.mark.parametrize("name", ["format", "study.drops", "user.center", "fading.0.blockage", "waveguide.1.pinches"])
def test_what_is_no_single_value_of_the_room_cannot_be_swept(name):
    with pytest.raises(pw.ScenarioError, match=f"study.sweep.{name}"):
        pw.sweep(oracle.study(sweep={name: [1]}))
