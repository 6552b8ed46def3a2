"""What is public stays for good, so each public name is listed here, documented and in the reference."""

import dataclasses
import doctest
import inspect
import re

import pytest
from conftest import ROOT

import pinchwave as pw

TOP = {name: getattr(pw, name) for name in pw.__all__ if name != "__version__"}
DESCRIPTIONS = "Scenario", "Waveguide", "User", "Obstacle", "Fading"


def members_of(owner):
    """The public methods and properties that we wrote, as opposed to those that a library gives."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("pinchwave")]
    return {
        name: member
        for base in ours
        for name, member in vars(base).items()
        if not name.startswith(("_", "model_")) and (inspect.isfunction(member) or isinstance(member, property))
    }


MEMBERS = {
    f"{name}.{key}": member
    for name, owner in TOP.items()
    if inspect.isclass(owner)
    for key, member in members_of(owner).items()
}
PUBLIC = TOP | MEMBERS | {f"plots.{name}": getattr(pw.plots, name) for name in pw.plots.__all__}


def arguments_of(thing):
    """What a user passes. For a Result, which users only receive, these are its fields."""
    if hasattr(thing, "model_fields"):
        return set(thing.model_fields)
    if isinstance(thing, property) or (inspect.isclass(thing) and "__init__" not in vars(thing)):
        return set()
    return {name for name in inspect.signature(thing).parameters if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_the_arguments_the_result_and_an_example(name):
    thing = PUBLIC[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    section = re.search(r"^(?:Args|Attributes):\n((?: .*\n)+)", text, re.MULTILINE)
    described = re.findall(r"^    \*{0,2}(\w+): \S", section[1], re.MULTILINE) if section else []
    assert set(described) == arguments_of(thing)
    if inspect.isfunction(thing) and inspect.signature(thing).return_annotation not in (None, "None"):
        assert "\nReturns:\n" in text
    assert any(example.want for example in doctest.DocTestParser().get_examples(text)), "no example checks anything"


def test_the_reference_has_every_name():
    listed = re.findall(r"^::: (\S+)$", (ROOT / "docs/reference.md").read_text("utf-8"), re.MULTILINE)
    plots = [f"pinchwave.plots.{name}" for name in pw.plots.__all__]
    assert sorted(listed) == sorted([*(f"pinchwave.{name}" for name in TOP), *plots])


def test_the_reference_shows_the_set_up_that_the_examples_run_on():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    lines = [example.source for example in doctest.DocTestParser().get_examples(pw.__doc__)]
    assert lines == re.findall(r".+\n", re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])


def test_no_member_becomes_public_by_accident():
    assert set(MEMBERS) == {
        *(f"{name}.{method}" for name in DESCRIPTIONS for method in ("replace", "to_dict")),
        *("ChannelTable.nearest", "ChannelTable.phase_is_still", "ChannelTable.to_dict"),
        *("Result.to_dict", "Scenario.wavelength", "Tracker.amplitudes", "Tracker.step"),
    }


def test_a_result_keeps_the_fields_of_the_first_release():
    first = "method positions waveguide snr_db rate user_rates time_shares precoders user_channels channel combiner"
    assert set(first.split()) <= {field.name for field in dataclasses.fields(pw.Result)}


def test_the_citation_names_this_version():
    assert f"\nversion: {pw.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
