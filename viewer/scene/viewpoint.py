"""A camera as the spec keeps it: measured from a cloud's first view, to suit any layout."""

import numpy as np

from fastmapdb.spec.sections import Viewpoint
from viewer.scene.camera import PERSPECTIVE, Camera
from viewer.scene.cloud import Cloud


def viewpoint_of(camera: Camera, cloud: Cloud) -> Viewpoint | None:
    """Where `camera` stands; None if that is the first view."""
    pan = (np.array(camera.target) - cloud.centre) / cloud.radius
    viewpoint = Viewpoint(
        round(camera.yaw, 2),
        round(camera.pitch, 2),
        float(f"{camera.zoom * cloud.radius / camera.radius:.5g}"),
        tuple((pan.round(7) + 0.0).tolist()),
        round(camera.perspective / PERSPECTIVE, 3),
    )
    return None if viewpoint == Viewpoint() else viewpoint


def camera_at(viewpoint: Viewpoint | None, cloud: Cloud) -> Camera:
    """The camera that sees `cloud` from `viewpoint`, or else as in the first view."""
    if viewpoint is None:
        return cloud.home()
    target = cloud.centre + np.array(viewpoint.pan) * cloud.radius
    angles, perspective = (viewpoint.yaw % 360, viewpoint.pitch), viewpoint.depth * PERSPECTIVE
    camera = Camera(tuple(target.tolist()), cloud.radius, *angles, perspective=perspective)
    return camera.zoomed(viewpoint.zoom, (1, 1))
