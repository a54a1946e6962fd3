"""The scene's OpenGL drawing: the points, and the floor's grid beneath them."""

import numpy as np
from numpy.typing import NDArray
from vispy import gloo

from fastmapdb.attributes.legend import rgb
from fastmapdb.export.outlier_rings import RING_COLOUR
from viewer.scene.camera import NEAREST, Camera, Size
from viewer.scene.cloud import Cloud
from viewer.scene.point_style import PointStyle
from viewer.scene.shapes import OUTLINES, SPRITE, atlas
from viewer.scene.styles import Styles

_GL_LINE_SMOOTH = 0x0B20

# Camera.project, line for line.
_PROJECTION = f"""
#version 120
uniform mat3 u_axes;
uniform vec3 u_target;
uniform vec2 u_scale;
uniform float u_perspective;

vec3 seen(vec3 position) {{ return u_axes * (position - u_target); }}
float divisor(vec3 at) {{ return max(1.0 - u_perspective * at.z, {NEAREST}); }}
vec4 on_screen(vec3 at) {{ return vec4(at.xy * u_scale / divisor(at), 0.0, 1.0); }}
"""

_POINT_VERTEX = f"""{_PROJECTION}
uniform vec3 u_background;
uniform vec2 u_size;
uniform vec2 u_opacity;
uniform float u_sprite;
uniform vec4 u_origin;
uniform float u_share;
uniform float u_fade;
attribute vec4 a_origin;
attribute vec4 a_position;
attribute vec2 a_style;
varying vec4 v_colour;
varying vec3 v_shape;

void main() {{
    vec3 at = seen(u_origin.xyz + u_origin.w * a_origin.xyz + u_share * a_position.xyz);
    gl_Position = on_screen(at);
    float lone = a_position.w * a_position.w;
    float size = mix(u_size.x, u_size.y, lone) / clamp(divisor(at), 0.75, 1.4);
    gl_PointSize = size * u_sprite;
    vec3 colour = mod(floor(a_style.x / vec3(65536.0, 256.0, 1.0)), 256.0) / 255.0;
    float haze = 0.5 * smoothstep(0.0, 1.4, 0.3 - at.z);
    colour = mix(colour, mix(vec3(0.5), u_background, 0.55), u_fade);
    v_colour = vec4(mix(colour, u_background, haze), mix(u_opacity.x, u_opacity.y, a_position.w));
    v_shape = vec3(a_style.y, size, 0.3 * (1.0 - u_fade) * smoothstep(3.0, 7.0, size));
}}
"""

# Depth is in pixels inside the outline. A darker rim parts a point from those behind it.
_POINT_FRAGMENT = f"""
#version 120
uniform sampler2D u_shapes;
varying vec4 v_colour;
varying vec3 v_shape;

void main() {{
    vec2 texel = vec2((v_shape.x + gl_PointCoord.x) / {len(OUTLINES)}.0, gl_PointCoord.y);
    float depth = (texture2D(u_shapes, texel).r - 0.5) * v_shape.y;
    float rim = v_shape.z * clamp(1.2 + 0.03 * v_shape.y - depth, 0.0, 1.0);
    gl_FragColor = vec4(v_colour.rgb * (1.0 - rim), v_colour.a * clamp(depth + 0.5, 0.0, 1.0));
}}
"""

# Specks are plain discs, since a million texture reads slow software OpenGL down.
_SPECK_FRAGMENT = """
#version 120
varying vec4 v_colour;

void main() {
    vec2 offset = gl_PointCoord - 0.5;
    float cover = clamp(2.0 - 6.0 * dot(offset, offset), 0.0, 1.0);
    gl_FragColor = vec4(v_colour.rgb, v_colour.a * cover);
}
"""

_RING_FRAGMENT = """
#version 120
uniform vec3 u_colour;
uniform float u_line;
varying vec4 v_colour;
varying vec3 v_shape;

void main() {
    float radius = v_shape.y * length(gl_PointCoord - 0.5);
    float off_line = abs(radius - (0.5 * v_shape.y - u_line));
    gl_FragColor = vec4(u_colour, v_colour.a * clamp(0.5 * u_line + 0.5 - off_line, 0.0, 1.0));
}
"""

_GRID_VERTEX = f"""{_PROJECTION}
attribute vec3 a_position;
void main() {{ gl_Position = on_screen(seen(a_position)); }}
"""

_GRID_FRAGMENT = """
#version 120
uniform vec4 u_colour;
void main() { gl_FragColor = u_colour; }
"""


class PointVisual:
    """One sprite a point. Positions and styles are separate buffers, and are sent separately."""

    def __init__(self) -> None:
        self._shaped = gloo.Program(_POINT_VERTEX, _POINT_FRAGMENT)
        self._shaped["u_shapes"] = gloo.Texture2D(atlas(), interpolation="linear")
        self._shaped["u_sprite"] = SPRITE
        self._specks = gloo.Program(_POINT_VERTEX, _SPECK_FRAGMENT)
        self._specks["u_sprite"] = 1.0
        self._rings = gloo.Program(_POINT_VERTEX, _RING_FRAGMENT)
        self._rings["u_sprite"] = 1.0
        self._rings["u_colour"] = rgb((RING_COLOUR,))[0]
        self._positions = gloo.VertexBuffer(np.zeros((1, 4), np.float32))
        self._former = gloo.VertexBuffer(np.zeros((1, 4), np.float32))
        self._styles = gloo.VertexBuffer(np.zeros((1, 2), np.float32))
        self._order = gloo.IndexBuffer(np.zeros(1, np.uint32))

    def set_positions(self, cloud: Cloud) -> None:
        """Send `cloud`. The one before it stays, for a glide to start from."""
        if len(cloud):
            self._positions, self._former = self._former, self._positions
            self._positions.set_data(cloud.vertices)

    def set_styles(self, styles: Styles) -> None:
        if len(styles.vertices):
            self._styles.set_data(styles.vertices)

    def set_glide(self, cloud: Cloud, origin: Cloud | None, share: float) -> None:
        """Draw the points `share` of the way from `origin`, the cloud sent before `cloud`."""
        start = cloud if origin is None else origin
        frame = np.append(start.centre - cloud.centre, start.radius) / cloud.radius
        for program in (self._shaped, self._specks, self._rings):
            program["a_origin"] = self._positions if origin is None else self._former
            program["u_origin"] = frame * (1 - share)
            program["u_share"] = share

    def draw(
        self, cloud: Cloud, rows: NDArray[np.uint32], camera: Camera, size: Size, style: PointStyle
    ) -> None:
        if not len(rows):
            return
        program = self._specks if style.specks else self._shaped
        if style.ring_line:
            program = self._rings
            program["u_line"] = style.ring_line
        _aim(program, cloud, camera, size)
        program["a_position"] = self._positions
        program["a_style"] = self._styles
        program["u_size"] = style.size
        program["u_opacity"] = style.opacity
        program["u_fade"] = style.fade
        program["u_background"] = style.background
        order = cloud.slab_by_slab if style.specks else cloud.back_to_front
        self._order.set_data(order(rows, camera))
        program.draw("points", self._order)


class GridVisual:
    """A floor of squares, which shows the scale and how the cloud is turned."""

    def __init__(self) -> None:
        self._program = gloo.Program(_GRID_VERTEX, _GRID_FRAGMENT)
        self._ends = gloo.VertexBuffer(np.zeros((2, 3), np.float32))

    def set_positions(self, cloud: Cloud) -> None:
        self._ends.set_data(cloud.grid()[0].astype(np.float32))
        self._program["a_position"] = self._ends

    def draw(self, cloud: Cloud, camera: Camera, size: Size, colour: tuple[float, ...]) -> None:
        _aim(self._program, cloud, camera, size)
        self._program["u_colour"] = colour
        gloo.gl.glEnable(_GL_LINE_SMOOTH)
        self._program.draw("lines")
        gloo.gl.glDisable(_GL_LINE_SMOOTH)


def _aim(program: gloo.Program, cloud: Cloud, camera: Camera, size: Size) -> None:
    """Give `program` the camera, for positions in the cloud's own radii."""
    program["u_axes"] = np.ascontiguousarray(camera.axes.T * (cloud.radius / camera.radius))
    program["u_target"] = (camera.target - cloud.centre) / cloud.radius
    program["u_scale"] = 2 * camera.pixels_per_radius(size) / np.maximum(size, 1)
    program["u_perspective"] = camera.perspective
