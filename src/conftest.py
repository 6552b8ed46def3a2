"""Runs the set-up in the package's docstring before each docstring's examples, which all build on it."""

import doctest
from typing import Any

import pytest

import pinchwave


@pytest.fixture(autouse=True, scope="session")
def _shared_set_up(doctest_namespace: dict[str, Any]) -> None:
    for example in doctest.DocTestParser().get_examples(pinchwave.__doc__ or ""):
        exec(example.source, doctest_namespace)
