"""The questions that one file raises, with the answers so far."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Callable, TypeVar

from siteamp_qgis.base.errors import OpenChoice
from siteamp_qgis.base.language import tr, translatable

if TYPE_CHECKING:
    from siteamp_qgis.base.gis import Gis
    from siteamp_qgis.base.log import Log
    from siteamp_qgis.base.table import Table

NO_COLUMN = "-"
"""The answer that a table has no such column."""
_Read = TypeVar("_Read")
_WORDING = {
    "layer": translatable("Which sheet or layer is meant?"),
    "east_field": translatable("Which column is the longitude or easting?"),
    "north_field": translatable("Which column is the latitude or northing?"),
    "name_field": translatable("Which column names the areas?"),
    "grade_field": translatable("Which column is the damage grade?"),
    "grades": translatable("List the grades from no damage to the worst, with commas between."),
}
_EXAMPLES, _EXAMPLE_LETTERS = 3, 7


@dataclass(frozen=True)
class Question:
    """`option` is what the answer sets. `kind` is "choice", "crs", "file" or "text"."""

    option: str
    text: str
    kind: str = "choice"
    choices: Mapping[str, str] = field(default_factory=dict)
    """Each answer with its label."""
    is_required: bool = True


class Unanswered(Exception):
    """The file cannot be read further until a question is answered."""


@dataclass
class Findings:
    """All that has been learnt about a file."""

    path: Path
    kind: str = ""
    """Which of the things that the input may be it is."""
    questions: list[Question] = field(default_factory=list)
    settled: dict[str, str] = field(default_factory=dict)
    """The options that the answers, or the file itself, have set."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north, in degrees."""

    @property
    def open_questions(self) -> list[Question]:
        return [q for q in self.questions if q.is_required and q.option not in self.settled]


@dataclass
class Interview:
    found: Findings
    answers: Mapping[str, str]
    """Those to questions that no longer arise are ignored."""
    gis: Gis
    log: Log

    def ask(self, question: Question, default: str | None = None) -> str | None:
        self.found.questions.append(question)
        answer = self.answers.get(question.option)
        if not answer or (question.choices and answer not in question.choices):
            answer = default
        if answer:
            self.found.settled[question.option] = answer
        return answer

    def require(self, question: Question, default: str | None = None) -> str:
        if answer := self.ask(question, default):
            return answer
        raise Unanswered

    def settle(self, read: Callable[[Mapping[str, str]], _Read]) -> _Read:
        """Reads with the settled options, and asks for each one that the reader finds open."""
        while True:
            try:
                return read(self.found.settled)
            except OpenChoice as error:
                if error.options.keys() & self.found.settled.keys():
                    raise
                answers = [self.ask(_question(option, error)) for option in error.options]
            if not all(answers):
                raise Unanswered


def column_choices(table: Table, fields: Iterable[str]) -> dict[str, str]:
    """Each column with its first values, by which users know it."""
    choices = {}
    for name in fields:
        cells = table.frame[name].dropna().head(_EXAMPLES)
        examples = [
            f"{cell:.3g}" if isinstance(cell, float) else str(cell)[:_EXAMPLE_LETTERS]
            for cell in cells
        ]
        choices[name] = f"{name}  ({', '.join(examples)}, …)" if examples else name
    return choices


def _question(option: str, error: OpenChoice) -> Question:
    if option == "crs":
        return Question(option, str(error), "crs")
    if candidates := error.options[option]:
        return Question(option, tr(_WORDING[option]), choices={each: each for each in candidates})
    return Question(option, f"{error} {tr(_WORDING[option])}", "text")
