"""Animates points from one layout to the next."""

from PySide6.QtCore import QEasingCurve, QObject, QVariantAnimation

from viewer.scene.cloud import Cloud

_MILLISECONDS = 800


class Glide(QVariantAnimation):
    """`origin` is the cloud that the points are leaving, and None once they have arrived."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.origin: Cloud | None = None
        self.setStartValue(0.0)
        self.setEndValue(1.0)
        self.setDuration(_MILLISECONDS)
        self.setEasingCurve(QEasingCurve.Type.InOutCubic)
        self.finished.connect(self.end)

    @property
    def share(self) -> float:
        """How far the animation has come, from 0 to 1."""
        return 1.0 if self.origin is None else float(self.currentValue())

    def begin(self, origin: Cloud, goal: Cloud) -> None:
        """Start from `origin`. If `goal` is where the points just came from, they turn back."""
        elapsed = _MILLISECONDS - self.currentTime() if goal is self.origin else 0
        self.stop()
        self.origin = origin
        self.start()
        self.setCurrentTime(elapsed)

    def end(self) -> None:
        self.stop()
        self.origin = None
