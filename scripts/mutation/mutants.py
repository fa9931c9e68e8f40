"""The small faults that can be made in a source file, and making one as it is imported."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
SOURCE = ROOT / "siteamp_qgis"
SCALE = 1.5
OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
}
OPPOSITES = [("min", "max"), ("minimum", "maximum"), ("sin", "cos"), ("log", "log10")]
FUNCTIONS = {**dict(OPPOSITES), **{second: first for first, second in OPPOSITES}}
NOT_NUMBERS = (ast.List, ast.ListComp, ast.Tuple, ast.Set, ast.SetComp, ast.JoinedStr)


class Mutant(NamedTuple):
    path: Path
    node: int
    """Its place in `ast.walk` of the file."""
    line: int
    change: str

    def __str__(self) -> str:
        return f"{self.path.relative_to(SOURCE)}:{self.line}: {self.change}"


def is_not_a_number(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp):
        return is_not_a_number(node.left) or is_not_a_number(node.right)
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).split(".")[-1] in ("tr", "join", "list", "tuple", "set")
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, (str, bytes))
    return is_text or isinstance(node, NOT_NUMBERS)


def change_of(node: Any, in_table: bool) -> tuple[str, Any] | None:
    """The attribute of the node to set, and its faulty value.

    Whole numbers are mostly indices and counts, whose mutants just crash and would flatter the
    score, so they are scaled only `in_table`: as operands of * and /, and in the table of units.
    """
    if isinstance(node, (ast.BinOp, ast.AugAssign)) and type(node.op) in OPERATORS:
        is_text = is_not_a_number(node.value if isinstance(node, ast.AugAssign) else node)
        return None if is_text else ("op", OPERATORS[type(node.op)]())
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return None if ast.unparse(node.operand) == "1" else ("op", ast.UAdd())
    if isinstance(node, ast.Constant) and type(node.value) is int:
        return ("value", 2 * node.value) if in_table and node.value else None
    if isinstance(node, ast.Constant) and isinstance(node.value, float):
        # A tiny number only guards against rounding.
        return ("value", SCALE * node.value) if node.value > 1e-5 else None
    if isinstance(node, ast.Attribute) and node.attr in FUNCTIONS:
        is_numeric = ast.unparse(node.value) in ("np", "math")
        return ("attr", FUNCTIONS[node.attr]) if is_numeric else None
    return None


def mutants_of(path: Path) -> Iterator[Mutant]:
    """The arithmetic of the progress bar is not among the numerics."""
    tree = tree_of(path)
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    calls = [node for node in parents if isinstance(node, ast.Call)]
    progress = [call for call in calls if getattr(call.func, "attr", "") in ("stage", "progress")]
    left_alone = {node for call in progress for node in ast.walk(call)}
    for index, node in enumerate(ast.walk(tree)):
        parent = parents.get(node)
        is_factor = isinstance(getattr(parent, "op", None), (ast.Mult, ast.Div))
        is_factor = is_factor and parent is not None and not is_not_a_number(parent)
        change = change_of(node, is_factor or path.name == "units.py")
        if change and node not in left_alone:
            shown = parent if parent and isinstance(node, (ast.Constant, ast.Attribute)) else node
            name, value = change
            before, kept = ast.unparse(node), getattr(node, name)
            setattr(node, name, value)
            after = ast.unparse(node)
            setattr(node, name, kept)
            context = "" if shown is node else f"  in  {ast.unparse(shown)[:70]}"
            yield Mutant(path, index, getattr(node, "lineno", 0), f"{before} -> {after}{context}")


@cache
def tree_of(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def apply_on_import(mutant: Mutant) -> None:
    tree = tree_of(mutant.path)
    node = list(ast.walk(tree))[mutant.node]
    setattr(node, *change_of(node, True) or ("", None))
    get_code = SourceFileLoader.get_code

    def mutated(loader: SourceFileLoader, name: str) -> CodeType | None:
        if Path(loader.path).resolve() == mutant.path:
            return compile(tree, loader.path, "exec")
        return get_code(loader, name)

    SourceFileLoader.get_code = mutated  # type: ignore[assignment,method-assign]
