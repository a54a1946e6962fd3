// The camera, and the points' pixels. They are stamped straight into an image, back to front, so
// the map needs no WebGL, prints as it looks, and a notebook may hold any number of maps.

const DEPTHS = 1024; // The steps in which points are sorted by depth.
const HIDDEN = 0xffff;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const within = (value, low, high) => Math.min(Math.max(value, low), high);

/** A parallel projection. `scale` is in pixels for each unit, and (`x`, `y`) is the origin's pixel. */
class Camera {
  constructor(turn, tilt, scale = 1, x = 0, y = 0) {
    const [sin, cos, rise, level] = [Math.sin(turn), Math.cos(turn), Math.sin(tilt), Math.cos(tilt)];
    this.right = [cos, 0, -sin];
    this.down = [sin * rise, -level, cos * rise];
    this.near = [sin * level, rise, cos * level];
    Object.assign(this, { scale, x, y });
  }

  pixel(point) {
    return [this.x + this.scale * dot(point, this.right), this.y + this.scale * dot(point, this.down)];
  }
}

/** The middle and the size of every `stride`th point as `camera` sees them, and their reach from the origin. */
function extentOf(positions, camera, stride) {
  let [left, right, top, bottom, square] = [Infinity, -Infinity, Infinity, -Infinity, 0.01];
  for (let at = 0; at < positions.length; at += 3 * stride) {
    const point = [positions[at], positions[at + 1], positions[at + 2]];
    const x = dot(point, camera.right), y = dot(point, camera.down);
    left = Math.min(left, x);
    right = Math.max(right, x);
    top = Math.min(top, y);
    bottom = Math.max(bottom, y);
    square = Math.max(square, dot(point, point));
  }
  const radius = Math.sqrt(square), width = Math.max(right - left, radius), height = Math.max(bottom - top, radius);
  return { x: (left + right) / 2, y: (top + bottom) / 2, width, height, radius };
}

/** Of views from all round and a little above, the one in which the points fill the most of a wide screen. */
function clearestAngles(positions) {
  const stride = Math.ceil(positions.length / 3 / 2000);
  let best, most = 0;
  for (const tilt of [0.3, 0.6]) {
    for (let eighth = 0; eighth < 16; eighth++) {
      const turn = 0.2 + (eighth * Math.PI) / 8, camera = new Camera(turn, tilt), cells = new Set();
      const { width, height } = extentOf(positions, camera, stride);
      camera.scale = Math.min(72 / width, 40 / height);
      for (let at = 0; at < positions.length; at += 3 * stride) {
        const [x, y] = camera.pixel([positions[at], positions[at + 1], positions[at + 2]]);
        cells.add(1000 * Math.round(x) + Math.round(y));
      }
      if (cells.size > most) [best, most] = [[turn, tilt], cells.size];
    }
  }
  return best;
}

/** A colour in CSS as the four bytes of an image's pixel. */
function packed(colour) {
  const pen = (packed.pen ??= new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true }));
  pen.fillStyle = colour;
  pen.fillRect(0, 0, 1, 1);
  return new Uint32Array(pen.getImageData(0, 0, 1, 1).data.buffer)[0];
}

/** `over` on `under`, with an `alpha` from 0 to 256. Red and blue share one multiplication. */
function blend(under, over, alpha) {
  const rest = 256 - alpha;
  const ends = (Math.imul(under & 0xff00ff, rest) + Math.imul(over & 0xff00ff, alpha)) >>> 8;
  const green = (Math.imul(under & 0xff00, rest) + Math.imul(over & 0xff00, alpha)) >>> 8;
  return 0xff000000 | (ends & 0xff00ff) | (green & 0xff00);
}

/** The pixels that `outline` covers at `size`, with a `rim` around it, in an image of that `width`. */
function stampOf(outline, size, rim, width) {
  const reach = Math.ceil(0.9 * size + rim), side = 2 * reach + 1;
  const pen = new OffscreenCanvas(side, side).getContext("2d", { willReadFrequently: true });
  const path = new Path2D(outline), offsets = [], alphas = [];
  pen.setTransform(size, 0, 0, size, side / 2, side / 2);
  pen.fill(path);
  Object.assign(pen, { lineWidth: (2 * rim) / size, lineJoin: "round" });
  if (rim) pen.stroke(path);
  const { data } = pen.getImageData(0, 0, side, side);
  for (let at = 0; at < side * side; at++) {
    if (data[4 * at + 3] < 12) continue;
    offsets.push((Math.floor(at / side) - reach) * width + (at % side) - reach);
    alphas.push(data[4 * at + 3] + 1);
  }
  return { reach, offsets: Int32Array.from(offsets), alphas: Int32Array.from(alphas) };
}

function press(pixels, at, { offsets, alphas }, colour, opacity) {
  for (let k = 0; k < offsets.length; k++) {
    const place = at + offsets[k];
    pixels[place] = blend(pixels[place], colour, (alphas[k] * opacity) >> 8);
  }
}

/** The points as last seen. A point is known by its place among them. */
class Cloud {
  constructor(count) {
    this.count = count;
    this.x = new Float32Array(count);
    this.y = new Float32Array(count);
    this.depth = new Uint16Array(count); // From the back, or HIDDEN.
    this.order = new Uint32Array(count);
  }

  isShown(point) {
    return this.depth[point] !== HIDDEN;
  }

  /** Find each point's pixel. `positions` lie within `radius` of the origin. */
  project(positions, radius, camera, codes, hiddenCodes) {
    const { x, y, depth, count } = this, { scale } = camera, steps = (DEPTHS / 2 - 1) / radius;
    const [r0, r1, r2] = camera.right, [d0, d1, d2] = camera.down, [n0, n1, n2] = camera.near;
    for (let i = 0; i < count; i++) {
      const a = positions[3 * i], b = positions[3 * i + 1], c = positions[3 * i + 2];
      x[i] = camera.x + scale * (a * r0 + b * r1 + c * r2);
      y[i] = camera.y + scale * (a * d0 + b * d1 + c * d2);
      depth[i] = hiddenCodes[codes[i]] ? HIDDEN : DEPTHS / 2 + steps * (a * n0 + b * n1 + c * n2);
    }
  }

  /** Every `stride`th shown point, from the back. Rare classes come later, and selected rows last. */
  sorted(codes, styles, selected, stride) {
    const { depth, order, count } = this, starts = new Uint32Array(3 * DEPTHS + 1);
    const layers = Uint16Array.from(styles, (style) => (style.rare ? DEPTHS : 0));
    const rank = (i) => depth[i] + (selected?.[i] ? 2 * DEPTHS : layers[codes[i]]);
    for (let i = 0; i < count; i += stride) if (depth[i] !== HIDDEN) starts[rank(i) + 1]++;
    for (let step = 1; step < starts.length; step++) starts[step] += starts[step - 1];
    for (let i = 0; i < count; i += stride) if (depth[i] !== HIDDEN) order[starts[rank(i)]++] = i;
    return order.subarray(0, starts[3 * DEPTHS]);
  }

  /** Stamp the points onto `image`, which has `ratio` pixels for each of the page's. */
  paint(image, ratio, { codes, styles, selected, size, opacity, paper, stride }) {
    const { x, y, depth } = this, { width, height } = image, pixels = new Int32Array(image.data.buffer);
    const stamps = new Map(), haze = this.count > 1000 ? 150 : 0, solid = Math.round(256 * opacity);
    const looks = styles.map(({ outline, rare, colour }) => {
      const grown = rare ? Math.max(size, Math.min(1.6 * size, 7)) : size, key = grown + outline;
      if (!stamps.has(key)) {
        const rim = grown >= 5 ? stampOf(outline, grown * ratio, 0.7 * ratio, width) : null;
        stamps.set(key, { face: stampOf(outline, grown * ratio, 0, width), rim });
      }
      return { ...stamps.get(key), colour };
    });
    const order = this.sorted(codes, styles, selected, stride);
    for (let k = 0; k < order.length; k++) {
      const i = order[k], { face, rim, colour } = looks[codes[i]], { reach } = rim ?? face;
      const across = Math.floor(x[i] * ratio), down = Math.floor(y[i] * ratio), at = down * width + across;
      if (across < reach || across >= width - reach || down < reach || down >= height - reach) continue;
      const behind = Math.max(0, 0.6 - depth[i] / DEPTHS);
      const pale = selected ? (selected[i] ? 0 : 200) : (haze * behind) | 0;
      if (rim) press(pixels, at, rim, paper, solid);
      press(pixels, at, face, blend(colour, paper, pale), solid);
    }
  }

  /** The shown point nearest to a pixel, if one is within `reach`; of near equals, the front one. */
  pick(across, down, reach) {
    let best = null, least = Infinity;
    for (let i = 0; i < this.count; i++) {
      const square = (this.x[i] - across) ** 2 + (this.y[i] - down) ** 2;
      if (square > reach * reach || this.depth[i] === HIDDEN) continue;
      const cost = Math.max(square, 4) - this.depth[i] / DEPTHS;
      if (cost < least) [best, least] = [i, cost];
    }
    return best;
  }

  /** The shown points inside a polygon, by the even-odd rule. Each line of pixels is cut once. */
  inside(corners) {
    const crossings = new Map(), points = [];
    const cut = (y) => corners.flatMap(([x1, y1], at) => {
      const [x2, y2] = corners.at(at - 1);
      return y1 > y === y2 > y ? [] : [x1 + ((y - y1) / (y2 - y1)) * (x2 - x1)];
    });
    for (let i = 0; i < this.count; i++) {
      if (this.depth[i] === HIDDEN) continue;
      const line = Math.floor(this.y[i]);
      if (!crossings.has(line)) crossings.set(line, cut(line + 0.5));
      let isInside = false;
      for (const x of crossings.get(line)) if (x < this.x[i]) isInside = !isInside;
      if (isInside) points.push(i);
    }
    return points;
  }
}
