"""Keeps gliding points in view, unless the user has panned or zoomed."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject

from viewer.scene.camera import Camera
from viewer.scene.view import SceneView


class FrameFollower(QObject):
    """Moves the camera's target and radius only, so the user may go on rotating."""

    def __init__(self, scene: SceneView) -> None:
        super().__init__(scene)
        self._scene = scene
        self._last_frame: object = None  # The frame that was last set here.
        self._ends: tuple[Camera, Camera] | None = None
        scene.glide.valueChanged.connect(self._step)
        scene.glide.finished.connect(self._arrive)

    def set_provisional(self, provisional: bool) -> None:
        """Say whether the next glide may change the present frame."""
        self._last_frame, self._ends = _frame(self._scene.camera) if provisional else None, None

    def head_for(self, goal: Camera) -> None:
        """Reach the frame of `goal` along with the glide that is about to begin."""
        self._ends = self._scene.camera, goal

    def _step(self) -> None:
        if self._scene.glide.origin is not None:
            self._move(self._scene.glide.share)

    def _arrive(self) -> None:
        self._move(1)
        self.set_provisional(False)

    def _move(self, share: float) -> None:
        camera = self._scene.camera
        if self._ends is None or _frame(camera) != self._last_frame:
            return
        start, goal = (np.array([*end.target, end.radius]) for end in self._ends)
        *target, radius = ((1 - share) * start + share * goal).tolist()
        camera = replace(camera, target=tuple(target), radius=radius)
        self._last_frame = _frame(camera)
        self._scene.set_camera(camera, moving=share < 1)


def _frame(camera: Camera) -> object:
    return camera.target, camera.radius, camera.zoom
