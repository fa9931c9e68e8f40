"""The promise that programs and saved models keep working."""

import json

import interface
import pytest
import reference


@pytest.fixture(scope="module")
def pinned():
    return json.loads(interface.SNAPSHOT.read_text("utf-8"))


def test_nothing_that_is_pinned_has_changed(plugin, pinned):
    assert interface.broken_promises(pinned, interface.snapshot()) == []


def test_everything_public_is_pinned_and_in_the_reference(plugin, pinned):
    assert interface.grown(pinned, interface.snapshot()) == pinned, "Run 'make reference'."
    written = {path.name: path.read_text("utf-8") for path in reference.FOLDER.glob("*.md")}
    assert reference.reference_pages() == written, "Run 'make reference'."


@pytest.mark.parametrize(
    ("present", "is_broken"),
    [
        ({"A": {"choices": ["x", "y", "z"], "required": False}, "B": {"required": False}}, False),
        ({"A": {"choices": ["y", "x"], "required": True}}, True),
        ({"A": {"choices": ["x", "y"], "required": True}, "B": {"required": True}}, True),
        ({}, True),
    ],
)
def test_what_counts_as_a_break(present, is_broken):
    pinned = {"A": {"choices": ["x", "y"], "required": True}}
    assert bool(interface.broken_promises(pinned, present)) == is_broken


@pytest.mark.parametrize("optional", [{"default": "None"}, {"required": False}])
def test_an_argument_may_become_optional_but_not_required_again(optional):
    released, relaxed = {"output": {"required": True}}, {"output": optional}
    pinned = interface.grown(released, relaxed)
    assert pinned["output"]["required"]
    assert interface.broken_promises(released, relaxed) == []
    assert interface.broken_promises(pinned, relaxed) == []
    assert interface.broken_promises(pinned, released)
