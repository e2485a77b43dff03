"""The button that every window carries, and the warning that goes with it in a dialog."""

from __future__ import annotations

from PyQt6.QtWidgets import QPushButton

from gui.model.run_view import RunView
from gui.widgets.basic import Text, button, present, timer

SAFE_STOP_KEY = "F12"


def safe_stop_button(run: RunView) -> QPushButton:
    hint = f"Heat off at once, then every output to its safe state ({SAFE_STOP_KEY})"
    return button(f"SAFE STOP  {SAFE_STOP_KEY}", run.safe_stop, kind="stop", hint=hint)


class SafetyLine(Text):
    """Repeats a trip, a fault and any heat to cut by hand, since a dialog may cover the alarm strip."""

    def __init__(self, run: RunView) -> None:
        super().__init__(kind="heading", wrap=True)
        self._run = run
        run.said.connect(self.refresh)
        timer(self, 250, self.refresh)
        self.hide()

    def refresh(self) -> None:
        run = self._run
        status = None if run.trouble else run.status
        lines = [run.by_hand] if status and status.state in ("stopped", "tripped") else []
        alarms = [alarm for alarm in (status.alarms if status else ()) if alarm.level != "warning"]
        lines += [f"{alarm.level.upper()}: {alarm.name}: {alarm.text[:160]}" for alarm in alarms[:1]]
        lines += [run.trouble[0][:240]] if run.trouble and run.trouble[1] == "alarm" else []
        if (text := "\n".join(f"✖ {line}" for line in lines if line)) != self.text():
            self.say(text, "alarm")
            self.setVisible(bool(text))
            self._make_room()

    def _make_room(self) -> None:
        """Qt does not enlarge a window for wrapped text, and would squeeze Safe stop instead."""
        window = present(self.window())
        layout = present(window.layout())
        layout.activate()
        window.resize(window.width(), max(window.height(), layout.minimumHeightForWidth(window.width())))
