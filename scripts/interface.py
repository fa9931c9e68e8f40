"""Pin the public names in tests/stored/interface.json, refusing any change to those pinned."""

from __future__ import annotations

import dataclasses
import inspect
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

import siteamp_qgis
from siteamp_qgis.base.language import set_default_language

ROOT = Path(__file__).resolve().parents[1]
SNAPSHOT = ROOT / "tests" / "stored" / "interface.json"
_GROUP_ORDER = ("stations", "maps", "ground", "shaking", "models")
_RELAXED = "now_optional"
# A choice keeps its place and purpose when it is reworded, and stays pinned in its first words.
_FIRST_WORDING = {
    "A blend of Fv, f0 and A0, and inverse distance, by validation": (
        "f0 and A0, unless Fv validates clearly better"
    ),
}


def algorithms() -> list[Any]:
    found = QgsApplication.processingRegistry().providerById("siteamp").algorithms()
    return sorted(found, key=lambda each: (_GROUP_ORDER.index(each.groupId()), each.name()))


def snapshot() -> dict[str, Any]:
    """Everything that a program or a saved model may rely on."""
    python = {name: _public(getattr(siteamp_qgis, name)) for name in sorted(siteamp_qgis.__all__)}
    return {
        "algorithms": {a.id(): _algorithm(a) for a in algorithms()},
        "python": python,
        "members": {name: _members(kind) for name, kind in sorted(_public_classes().items())},
    }


def broken_promises(pinned: Any, present: Any, path: str = "") -> list[str]:
    """Anything may be added if it is optional, and a list may grow at its end."""
    if isinstance(pinned, dict) and isinstance(present, dict):
        excused = ["required"] if present.get("required") else ["required", _RELAXED]
        gone = [key for key in pinned if key not in present and key not in excused]
        broken = [f"{path}/{key} is gone" for key in gone]
        for key, value in present.items():
            if key in pinned:
                broken += broken_promises(pinned[key], value, f"{path}/{key}")
            elif isinstance(value, dict) and value.get("required"):
                broken.append(f"{path}/{key} is new, and required")
        return broken
    is_grown = isinstance(pinned, list) and isinstance(present, list)
    is_kept = (present[: len(pinned)] if is_grown else present) == pinned
    is_relaxed = path.endswith("/required") and not present
    return [] if is_kept or is_relaxed else [f"{path} was {pinned!r}, and is {present!r}"]


def grown(pinned: Any, present: Any) -> Any:
    """No pin is dropped or moved: what has become optional gains a second mark that says so."""
    if not (isinstance(pinned, dict) and isinstance(present, dict)):
        return present
    merged = pinned | {key: grown(pinned.get(key), value) for key, value in present.items()}
    if pinned.get("required") and present.get("required") is False:
        merged |= {"required": True, _RELAXED: True}
    return merged


def _algorithm(algorithm: Any) -> dict[str, Any]:
    parameters = {}
    for each in algorithm.parameterDefinitions():
        parameters[each.name()] = {
            "type": each.type(),
            "required": is_required(each),
            "default": each.defaultValue(),
            **(
                {"choices": [_FIRST_WORDING.get(label, label) for label in each.options()]}
                if each.type() == "enum"
                else {}
            ),
        }
    outputs = {each.name(): each.type() for each in algorithm.outputDefinitions()}
    # Later versions of QGIS add outputs of their own to models.
    return {"parameters": parameters, "outputs": {} if algorithm.groupId() == "models" else outputs}


def is_required(parameter: Any) -> bool:
    is_optional = parameter.flags() & parameter.Flag.FlagOptional
    return not is_optional and parameter.defaultValue() is None


def _public(thing: Any) -> dict[str, Any]:
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__bases__]}
    return _signature(thing)


def _public_classes() -> dict[str, type]:
    """The listed classes, and ours that the functions return."""
    found = {}
    for name in siteamp_qgis.__all__:
        thing = inspect.unwrap(getattr(siteamp_qgis, name))
        if not isinstance(thing, type):
            thing = eval(thing.__annotations__["return"].split(" | ")[0], thing.__globals__)  # noqa: S307
        if isinstance(thing, type) and thing.__module__.startswith("siteamp_qgis"):
            found[thing.__name__] = thing
    return found


def _members(kind: type) -> dict[str, Any]:
    """A named tuple is unpacked, so its fields are one text that cannot grow."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    members: dict[str, Any] = {field.name: "attribute" for field in fields}
    for name in sorted(name for name in vars(kind) if name[0] != "_"):
        member = getattr(kind, name)
        members[name] = _signature(member) if inspect.isroutine(member) else "attribute"
    if issubclass(kind, tuple):
        members["unpacks to"] = ", ".join(vars(kind)["_fields"])
    return members


def _signature(thing: Any) -> dict[str, Any]:
    everything = inspect.signature(thing).parameters.values()
    parameters = [p for p in everything if p.kind != p.VAR_KEYWORD]
    return {
        "positions": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
        "arguments": {
            p.name: {"required": True} if p.default is p.empty else {"default": repr(p.default)}
            for p in parameters
        },
    }


@contextmanager
def running_plugin() -> Iterator[None]:
    """In English, with an empty profile."""
    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], False, profile)
        application.initQgis()
        plugin = siteamp_qgis.classFactory(None)
        plugin.initProcessing()
        set_default_language("en")
        try:
            yield
        finally:
            plugin.unload()
            application.exitQgis()


def main() -> None:
    with running_plugin():
        present = snapshot()
    pinned = json.loads(SNAPSHOT.read_text("utf-8"))
    broken = broken_promises(pinned, present)
    if broken:
        raise SystemExit("\n".join(broken))
    SNAPSHOT.write_text(_compact(grown(pinned, present)) + "\n", "utf-8")


def _compact(value: Any, depth: int = 0) -> str:
    """A line for each parameter, so that a change is easy to see."""
    if depth == 4 or not (isinstance(value, dict) and value):
        return json.dumps(value, ensure_ascii=False)
    lines = [f'{" " * (depth + 1)}"{key}": {_compact(v, depth + 1)}' for key, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{' ' * depth}}}"


if __name__ == "__main__":
    main()
