"""Write docs/reference.md from the code, and with --pin also the snapshot of the public names."""

from __future__ import annotations

import dataclasses
import inspect
import json
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

import siteamp_qgis
from siteamp_qgis.base.language import set_default_language

ROOT = Path(__file__).resolve().parents[1]
REFERENCE, SNAPSHOT = ROOT / "docs" / "reference.md", ROOT / "tests" / "stored" / "interface.json"
_GROUP_ORDER = ("stations", "maps", "ground", "shaking", "models")
# A choice keeps its place and purpose when it is reworded, and stays pinned in its first words.
_FIRST_WORDING = {
    "A blend of Fv, f0 and A0, and inverse distance, by validation": (
        "f0 and A0, unless Fv validates clearly better"
    ),
}
_KINDS = {
    "source": "layer",
    "multilayer": "list",
    "boolean": "yes or no",
    "enum": "choice",
    "string": "text",
    "crs": "CRS",
    "sink": "output layer",
    "rasterDestination": "output raster",
    "fileDestination": "output file",
    "folderDestination": "output folder",
}
_INTRODUCTION = """# Reference

Generated from the code by `make reference`. [Using the algorithms](guide/algorithms.md) has what
they all share. Required parameters are in **bold**. A number before a choice is its value in scripts.
"""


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
        gone = [key for key in pinned if key not in present and key != "required"]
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
    """No pin is dropped: an argument that has become optional gains its default beside it."""
    if not (isinstance(pinned, dict) and isinstance(present, dict)):
        return present
    kept = {key: value for key, value in pinned.items() if key not in present}
    return kept | {key: grown(pinned.get(key), value) for key, value in present.items()}


def _algorithm(algorithm: Any) -> dict[str, Any]:
    parameters = {}
    for each in algorithm.parameterDefinitions():
        parameters[each.name()] = {
            "type": each.type(),
            "required": _is_required(each),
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


def _is_required(parameter: Any) -> bool:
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


def reference() -> str:
    parts, group = [_INTRODUCTION], None
    for algorithm in algorithms():
        if algorithm.group() != group:
            group = algorithm.group()
            parts.append(f"## {group}\n")
        parts.append(f"### {algorithm.name()}\n")
        text = re.sub("</?i>", "*", algorithm.shortHelpString()).replace("\n", "\n\n")
        parts.append(f"*{algorithm.displayName()}*. {text}\n")
        rows = ["| Name | Kind | Default | Meaning |", "| --- | --- | --- | --- |"]
        rows += map(_parameter_row, algorithm.parameterDefinitions())
        rows += [
            f"| `{each.name()}` | output number | | {each.description()} |"
            for each in algorithm.outputDefinitions()
            if each.type() == "outputNumber"
        ]
        parts.append("\n".join(rows) + "\n")
    parts.append("## Python\n")
    parts += [_python_entry(name) for name in sorted(siteamp_qgis.__all__)]
    return "\n".join(parts)


def _parameter_row(parameter: Any) -> str:
    name, default = f"`{parameter.name()}`", parameter.defaultValue()
    meaning = " ".join(filter(None, [f"{parameter.description().rstrip('.')}.", parameter.help()]))
    if parameter.type() == "enum":
        meaning += "".join(f"<br>{i}: {label}" for i, label in enumerate(parameter.options()))
    if isinstance(default, (bool, float)):
        default = ("no", "yes")[default] if isinstance(default, bool) else f"{default:g}"
    cells = (
        f"**{name}**" if _is_required(parameter) else name,
        _KINDS.get(parameter.type(), parameter.type()),
        "" if default is None else str(default).strip("[]"),
        meaning.replace("|", "\\|"),
    )
    return f"| {' | '.join(cells)} |"


def _python_entry(name: str) -> str:
    thing, arguments = getattr(siteamp_qgis, name), []
    if not (isinstance(thing, type) and issubclass(thing, Exception)):
        for each in inspect.signature(thing).parameters.values():
            if each.kind == each.KEYWORD_ONLY and "*" not in arguments:
                arguments.append("*")
            arguments.append(
                each.name + ("" if each.default is each.empty else f"={each.default!r}")
            )
    text = inspect.getdoc(thing) or ""
    # From numpy's style of docstring to Markdown.
    text = re.sub(r"(?m)^(\S.*)\n((?:    .*\n?)+)", _as_item, text)
    text = re.sub(r"(?m)^(Parameters|Attributes)\n-+\n", r"\1:\n\n", text)
    text = re.sub(r"(?m)^Returns\n-+\n", "Result: ", text)
    return f"### `{name}()`\n\n`{name}({', '.join(arguments)})`\n\n{text}".rstrip() + "\n"


def _as_item(entry: re.Match[str]) -> str:
    return f"- `{entry[1]}`: {' '.join(entry[2].split())}\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], False, profile)
        application.initQgis()
        plugin = siteamp_qgis.classFactory(None)
        plugin.initProcessing()
        set_default_language("en")
        REFERENCE.write_text(reference(), "utf-8")
        present = snapshot()
        plugin.unload()
        application.exitQgis()
    if "--pin" in sys.argv:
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
