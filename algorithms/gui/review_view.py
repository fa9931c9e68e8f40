"""One station under review: its curve, why it is doubtful, and the controls that change it."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Callable

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.inspector.review import Review, typed_number
from siteamp_qgis.inspector.review_figure import draw_review

from .common import icon, plain_label
from .plot_view import PlotView

_IN_SECONDS = "siteamp/review_in_seconds"
_LINES_OF_NOTES = 5
Action = Callable[[Review], None]


class ReviewView(QWidget):
    """It changes nothing itself, but asks for each action to be done."""

    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._review: Review | None = None
        self._actions: dict[str, Action] = {}
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._build()

    def show_review(self, review: Review) -> None:
        self._review, count = review, len(review.order)
        self._stations.clear()
        self._stations.addItems([f"{n}. {review.title(k)}" for n, k in enumerate(review.order, 1)])
        self._stations.setCurrentIndex(review.position)
        reviewed, doubtful = review.counts()
        self._progress.setRange(0, count)
        self._progress.setValue(reviewed)
        words = {"reviewed": reviewed, "count": count, "doubtful": doubtful}
        self._progress.setFormat(
            tr("Reviewed: {reviewed:,} of {count:,}. Doubtful ones left: {doubtful:,}.", **words)
        )
        notes = [f"• {note}" for note in review.notes()]
        self._notes.setText("\n".join(notes) or tr("Nothing casts doubt on this peak."))
        self._previous.setEnabled(review.position > 0)
        self._next.setEnabled(review.position < count - 1)
        self._restore.setEnabled(review.is_changed)
        self._undo.setEnabled(review.can_undo)
        self._redo.setEnabled(review.can_redo)
        self._show_peak(review)

    def event(self, event: Any) -> bool:
        """QGIS has its own uses for these keys, which it is to leave alone while this has focus."""
        is_key = event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress)
        action = self._actions.get(_key_name(event)) if is_key else None
        is_typing = is_key and (self._value.hasFocus() or self._height.hasFocus())
        if action is None or (is_typing and action not in (_go_back, _go_on, Review.accept)):
            return bool(super().event(event))
        event.accept()
        # A key that is held down must not accept stations that nobody has seen.
        may_repeat = action in (_go_back, _go_on)
        if event.type() == QEvent.Type.KeyPress and (may_repeat or not event.isAutoRepeat()):
            if is_typing and action is Review.accept:
                self._set_typed()
            else:
                self._ask(action)
        return True

    def _build(self) -> None:
        self._previous = self._button(tr("Previous"), _go_back, "Left", "PgUp")
        self._next = self._button(tr("Next"), _go_on, "Right", "PgDown")
        self._previous.setIcon(icon("mActionArrowLeft"))
        self._next.setIcon(icon("mActionArrowRight"))
        self._stations = narrow_combo()
        self._stations.activated.connect(
            lambda at: self._ask(lambda review: review.step(at - review.position))
        )
        self._progress, self.plot = QProgressBar(), PlotView()
        self.plot.clicked.connect(lambda x, is_exact: self._ask(partial(self._pick, x, is_exact)))
        self.message = plain_label()
        self.message.setStyleSheet("font-weight: bold")
        self._notes, notes = plain_label(), QScrollArea()
        self._notes.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._notes.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        notes.setWidget(self._notes)
        notes.setWidgetResizable(True)
        notes.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # Fixed, so that the plot stays put from one station to the next.
        notes.setFixedHeight(_LINES_OF_NOTES * self.fontMetrics().lineSpacing() + 6)

        self._unit, self._value, self._height = QComboBox(), QLineEdit(), QLineEdit()
        self._unit.addItems([tr("Frequency (Hz)"), tr("Period (s)")])
        self._unit.setCurrentIndex(int(QgsSettings().value(_IN_SECONDS, False, bool)))
        self._unit.currentIndexChanged.connect(self._on_unit)
        self._value.textEdited.connect(self._on_typing)
        self._value.setObjectName("review_peak")
        self._height.setObjectName("review_height")
        self._restore = self._button(tr("Automatic pick"), Review.restore)
        self._undo = self._button(tr("Undo"), Review.undo, "Ctrl+Z")
        self._redo = self._button(tr("Redo"), Review.redo, "Ctrl+Y", "Ctrl+Shift+Z")
        use_typed = QPushButton(tr("Set"))
        use_typed.clicked.connect(lambda: self._set_typed())
        typed = [self._unit, self._value, plain_label("A0"), self._height]
        choices = [
            self._button(tr("Accept"), Review.accept, "Return", "Enter"),
            self._button(tr("No peak"), Review.mark_no_peak, "Del"),
        ]

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(row_of(self._previous, self._stations, self._next, wide=self._stations))
        for widget in (self._progress, self.plot, self.message, notes):
            layout.addWidget(widget, int(widget is self.plot))
        layout.addLayout(row_of(*typed, use_typed))
        layout.addLayout(row_of(*choices, self._restore, self._undo, self._redo))

    def _button(self, title: str, action: Action, *keys: str) -> QPushButton:
        button = QPushButton(title)
        button.setToolTip(", ".join(keys))
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.clicked.connect(lambda: self._ask(action))
        self._actions |= dict.fromkeys(keys, action)
        return button

    def _ask(self, action: Action) -> None:
        self.setFocus()
        self.asked.emit(action)

    @property
    def _in_seconds(self) -> bool:
        return bool(self._unit.currentIndex())

    def _converted(self, value: float) -> float:
        """From hertz to the unit that is shown, or back."""
        return 1 / value if self._in_seconds else value

    def _show_peak(self, review: Review) -> None:
        curve, peak = review.curve, review.peak
        for box, value in (
            (self._value, self._converted(peak.frequency_hz)),
            (self._height, peak.height),
        ):
            box.setText("" if math.isnan(value) else f"{value:.4g}")
            box.setPlaceholderText("")
        self._height.setEnabled(curve is None and review.has_height)
        if curve is None:
            self.plot.show_text(tr("This station has no curve. Type its peak below."))
            return
        self.plot.show_plot(
            partial(draw_review, curve, peak, review.automatic, self._in_seconds),
            review.name(review.key),
            tr("Click to take the nearest peak. Shift+click takes the exact place."),
        )

    def _on_unit(self) -> None:
        QgsSettings().setValue(_IN_SECONDS, self._in_seconds)
        self.setFocus()
        if self._review is not None and self._review.order:
            self._show_peak(self._review)

    def _on_typing(self) -> None:
        """The old height is not that of a new peak."""
        if self._height.text() and not self._height.isModified():
            self._height.setPlaceholderText(tr("was {height}", height=self._height.text()))
            self._height.clear()

    def _pick(self, x: float, is_exact: bool, review: Review) -> None:
        (review.pick if is_exact else review.pick_nearest)(self._converted(x))

    def _set_typed(self) -> None:
        value, height = self._value.text(), self._height.text().strip() * self._height.isEnabled()
        is_new_value, is_new_height = self._value.isModified(), self._height.isModified()

        def pick(review: Review) -> None:
            if not (is_new_value or is_new_height):
                raise SiteAmpError(tr("Type a new value first."))
            # What is shown is rounded.
            frequency_hz = review.peak.frequency_hz
            if is_new_value or math.isnan(frequency_hz):
                frequency_hz = self._converted(typed_number(value))
            review.pick(frequency_hz, typed_number(height) if height else math.nan)

        self._ask(pick)


def narrow_combo() -> QComboBox:
    """A long name in it does not widen the dock."""
    combo = QComboBox()
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(10)
    return combo


def row_of(*widgets: QWidget, wide: QWidget | None = None) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget, int(widget is wide))
    return row


def _go_back(review: Review) -> None:
    review.step(-1)


def _go_on(review: Review) -> None:
    review.step(1)


def _key_name(event: Any) -> str:
    held = {"Ctrl+": Qt.KeyboardModifier.ControlModifier, "Alt+": Qt.KeyboardModifier.AltModifier}
    held["Shift+"] = Qt.KeyboardModifier.ShiftModifier
    names = [name for name, modifier in held.items() if event.modifiers() & modifier]
    return "".join([*names, QKeySequence(event.key()).toString()])
