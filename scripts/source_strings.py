"""What the source shows to users: the strings to translate, and English that escapes `tr`."""

from __future__ import annotations

import ast
import re
from collections.abc import Container, Iterator
from functools import cache
from pathlib import Path
from string import Formatter

ROOT = Path(__file__).parents[1]
_MARKERS = ("tr", "translatable")
# Calls whose arguments users read.
_SHOWS = re.compile(
    r"SiteAmpError|QgsProcessingException|Report|LineChart|require_(choice|positive|between)"
    r"|\w+_from_frame|(.*\.)?_?(log\.(info|warn)|page\.(heading|paragraph|table|figure|chart))|.*\.(unused|annotate|suptitle|sup[xy]label)"
    r"|.*\.set_([xy]?label|title)|.*\.set(Name|Text|ToolTip|WindowTitle|PlaceholderText)"
    r"|.*\.push(Info|Warning|Critical|Success|Message)|Q(Label|Action|PushButton|CheckBox)"
)
# Keywords that matplotlib shows.
_PLOTS = re.compile(r".*\.(set|plot|scatter|bar|barh|fill_\w+|ax[hv]\w+|errorbar|colorbar|hist)")
_PLOT_TEXTS = ("label", "xlabel", "ylabel", "title")
_PASSES_ON = re.compile(r"listed|quoted|str|.*\.(join|format)")
_WORD = re.compile(r"(?<![\w.'/-])[A-Za-z][a-z]{2,}(?![\w'/=])")
_SAME_IN_ANY_LANGUAGE = {"gal", "log", "max", "min"}
_SENTENCE = re.compile(r"[A-Z{'].*[a-z]{2} [a-z]{2,}.* .*[\w})']\.", re.DOTALL)


@cache
def modules() -> dict[str, ast.Module]:
    paths = [
        path for part in ("siteamp_qgis", "algorithms") for path in (ROOT / part).rglob("*.py")
    ]
    return {
        path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
        for path in sorted(paths)
    }


def marked_strings(tree: ast.AST) -> list[str]:
    """The literals that are given to `tr` or `translatable`, in order."""
    calls = sorted(_calls(tree, _MARKERS), key=lambda call: (call.lineno, call.col_offset))
    return [text for call in calls for text in _literals(call.args[0]) or []]


def places(text: str) -> set[tuple[str, str, str]]:
    """The name, conversion and format of each {place}."""
    return {
        (name, conversion or "", spec or "")
        for _, name, spec, conversion in Formatter().parse(text)
        if name is not None
    }


def misused_markers(tree: ast.AST, known: Container[str]) -> Iterator[tuple[int, str]]:
    """Calls of `tr` whose text no catalogue can hold, or whose places are not all filled."""
    for call in _calls(tree, _MARKERS):
        texts, given = _literals(call.args[0]), {keyword.arg for keyword in call.keywords}
        if _name(call) == "translatable":
            is_right = texts is not None
        elif texts is None:
            is_right = _may_be_marked(call.args[0], known)
        else:
            wanted = {re.split(r"\W", place[0])[0] for text in texts for place in places(text)}
            is_right = None in given or wanted <= given
        if not is_right:
            yield call.lineno, ast.unparse(call)


def bare_english(tree: ast.AST, known: Container[str]) -> Iterator[tuple[int, str]]:
    """Words that go straight to users, and whole sentences that are not among the `known`."""
    found: dict[ast.AST, str] = {}
    exempt: set[ast.AST] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            exempt.add(node.value)
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "HELP":
            exempt.update(ast.walk(node))
        elif isinstance(node, ast.Call):
            for piece in (piece for shown in _shown_by(node) for piece in _pieces(shown)):
                if set(_WORD.findall(re.sub("{.*?}", "", _text(piece)))) - _SAME_IN_ANY_LANGUAGE:
                    found[piece] = _text(piece)
        elif isinstance(node, ast.Dict):
            # A file's own "comment" attribute is stored, so it stays English.
            exempt.update(v for k, v in zip(node.keys, node.values) if k and _text(k) == "comment")
        elif node not in exempt and _SENTENCE.fullmatch(_text(node)) and _text(node) not in known:
            found[node] = _text(node)
        if isinstance(node, ast.JoinedStr):
            exempt.update(node.values)
    return ((getattr(node, "lineno", 0), text) for node, text in found.items())


def _name(call: ast.Call) -> str:
    function = call.func
    if isinstance(function, ast.Attribute):
        owner = getattr(function.value, "id", None) or getattr(function.value, "attr", "")
        return f"{owner}.{function.attr}"
    return getattr(function, "id", "")


def _calls(tree: ast.AST, names: Container[str]) -> Iterator[ast.Call]:
    return (n for n in ast.walk(tree) if isinstance(n, ast.Call) and _name(n) in names and n.args)


def _literals(node: ast.AST) -> list[str] | None:
    """None unless it is a literal, or a choice between literals."""
    if isinstance(node, ast.IfExp):
        first, second = _literals(node.body), _literals(node.orelse)
        return first + second if first and second else None
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _may_be_marked(node: ast.AST, known: Container[str]) -> bool:
    """A local name, or what a function returns, cannot be traced and is trusted."""
    if isinstance(node, (ast.JoinedStr, ast.BinOp)):
        return False
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        if node.func.attr == "get":
            return _may_be_marked(node.func.value, known)
        return node.func.attr not in ("format", "lower", "upper", "capitalize", "replace")
    if isinstance(node, ast.Subscript):
        return _may_be_marked(node.value, known)
    name = getattr(node, "id", None) or getattr(node, "attr", "")
    values = _constants().get(name, [])
    return not values or any(all(text in known for text in _values(value)) for value in values)


@cache
def _constants() -> dict[str, list[ast.AST]]:
    found: dict[str, list[ast.AST]] = {}
    for tree in modules().values():
        for node in tree.body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper():
                found.setdefault(ast.unparse(node.targets[0]), []).append(node.value)
    return found


def _values(node: ast.AST) -> list[str]:
    """The unmarked texts of a constant, or of a list or mapping of them."""
    items = getattr(node, "values", None) or getattr(node, "elts", None) or [node]
    return [_text(item) for item in items if _WORD.search(_text(item))]


def _shown_by(call: ast.Call) -> list[ast.AST]:
    name = _name(call)
    if name.endswith(".unused"):
        return list(call.args[1:])
    if name.startswith("require_") and _SHOWS.fullmatch(name):
        return list(call.args[:1])
    if _SHOWS.fullmatch(name):
        return list(call.args)
    if name == "tr":
        return [keyword.value for keyword in call.keywords]
    if _PLOTS.fullmatch(name):
        return [keyword.value for keyword in call.keywords if keyword.arg in _PLOT_TEXTS]
    return []


def _pieces(node: ast.AST) -> Iterator[ast.AST]:
    """The literals that become part of an expression's value."""
    parts: list[ast.AST] = []
    if isinstance(node, (ast.Constant, ast.JoinedStr)):
        yield node
        parts = [p.value for p in getattr(node, "values", []) if isinstance(p, ast.FormattedValue)]
    elif isinstance(node, ast.IfExp):
        parts = [node.body, node.orelse]
    elif isinstance(node, (ast.ListComp, ast.GeneratorExp)):
        parts = [node.elt]
    elif isinstance(node, (ast.List, ast.Tuple, ast.BinOp, ast.BoolOp, ast.Starred)):
        parts = list(ast.iter_child_nodes(node))
    elif isinstance(node, ast.Call) and _PASSES_ON.fullmatch(_name(node)):
        parts = [*node.args, getattr(node.func, "value", node.func)]
    for part in parts:
        yield from _pieces(part)


def _text(node: ast.AST) -> str:
    if isinstance(node, ast.JoinedStr):
        return "".join(_text(part) or "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
