// The live map: it draws the scene of scene.py, and answers the pointer and the keys.

const SLOW_FRAME = 60; // Milliseconds. A slower map draws fewer points while it is dragged.
const FEW_SELECTED = 60; // Up to so many selected rows are ringed too.

/** An array of `Type` from a page's base64 text, or from a widget's binary buffer. */
function typed(Type, data) {
  if (typeof data !== "string") {
    return new Type(data.buffer.slice(data.byteOffset, data.byteOffset + data.byteLength));
  }
  const text = atob(data), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Type(bytes.buffer);
}

/**
 * A map inside `parent`. Rows are known outside it by their places in the result.
 *
 * `onSelect(places)` hears of the user's selections. Where the scene holds no cells, `askCard(place)`
 * is called on hover, and should lead to `showCard`. With `ownsWheel`, the wheel zooms before any click.
 */
class LiveMap {
  constructor(parent, scene, { onSelect = () => {}, askCard = () => {}, ownsWheel = false } = {}) {
    Object.assign(this, { scene, onSelect, askCard, ownsWheel, selected: null, selection: [], hovered: null });
    this.everywhere = typed(Float32Array, scene.points);
    this.framed = this.everywhere.map((value, at) => within(value, -scene.half[at % 3], scene.half[at % 3]));
    this.places = typed(Uint32Array, scene.places);
    this.ringed = typed(Uint32Array, scene.ringed);
    this.columns = scene.cards?.columns.map((column) => ({ ...column, codes: this.#codes(column) }));
    this.cloud = new Cloud(this.places.length);
    this.#build(parent);
    this.#listen();
    this.colourBy(0);
    this.reset();
  }

  /** Highlight the rows at `places`; with none, show all rows alike. */
  select(places) {
    const wanted = new Set(places);
    this.selected = wanted.size ? Uint8Array.from(this.places, (place) => wanted.has(place)) : null;
    this.selection = [...places];
    this.status.textContent = wanted.size ? `${grouped(wanted.size)} selected` : "";
    this.clear.hidden = !wanted.size;
    this.redraw();
  }

  colourBy(place) {
    const colouring = this.scene.colourings[place], { keys, ramp } = colouring;
    const keyOf = (code) => (ramp ? Number(code === 255) : code);
    const colours = ramp ? ramp.steps : keys.map((key) => key.colour);
    this.codes = typed(Uint8Array, colouring.codes);
    this.styles = colours.map((colour, code) => ({ ...(keys[keyOf(code)] ?? keys[0]), colour: packed(colour) }));
    this.hiddenCodes = new Uint8Array(256);
    const toggle = (key, shows) => {
      colours.forEach((_, code) => keyOf(code) === key && (this.hiddenCodes[code] = !shows));
      this.redraw();
    };
    this.legend.replaceChildren(...(colouring.title ? legendOf(colouring, toggle) : []));
    this.redraw();
  }

  /** Return to the first view. */
  reset() {
    this.positions = this.far.checked ? this.everywhere : this.framed;
    const [turn, tilt] = this.scene.angles ?? clearestAngles(this.framed);
    this.view = { turn, tilt, zoom: 1, x: 0, y: 0 };
    this.extent = extentOf(this.positions, new Camera(turn, tilt), 1);
    this.redraw();
  }

  /** Show a row's `title` and its `fields`, each a name and a value, if the pointer is still on it. */
  showCard({ place, title, fields }) {
    const point = this.hovered, { card, stage } = this;
    if (point === null || this.places[point] !== place) return;
    const cells = fields.flatMap(([name, value]) => [
      element("dt", {}, name), element("dd", {}, value ?? element("i", {}, "missing"))]);
    card.replaceChildren(element("b", {}, title), element("dl", {}, ...cells));
    card.hidden = false;
    const x = this.cloud.x[point], fitsRight = x + 14 + card.offsetWidth <= stage.clientWidth;
    card.style.left = `${fitsRight ? x + 14 : Math.max(0, x - 14 - card.offsetWidth)}px`;
    card.style.top = `${Math.max(0, Math.min(this.cloud.y[point] - 20, stage.clientHeight - card.offsetHeight))}px`;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.#draw();
    });
  }

  close() {
    this.closing.abort();
    this.sizes.disconnect();
    cancelAnimationFrame(this.frame);
    this.root.remove();
  }

  #codes({ codes, values }) {
    return typed(values.length > 65536 ? Uint32Array : values.length > 256 ? Uint16Array : Uint8Array, codes);
  }

  #build(parent) {
    const { scene } = this, switches = [];
    const button = (words, title, onclick) => element("button", { type: "button", title, onclick }, words);
    const tick = (words, offered, checked, onchange) => {
      const box = element("input", { type: "checkbox", checked, onchange });
      if (offered) switches.push(element("label", {}, box, words));
      return box;
    };
    this.named = tick("Groups' names", scene.names.length, true, () => this.redraw());
    this.rings = tick("Rings on outliers", this.ringed.length, true, () => this.redraw());
    this.far = tick("Show far rows where they lie", scene.far, false, () => this.reset());
    this.lasso = button("Lasso", "Drag around rows to select them. Shift and a drag does it too.", () => {
      this.lasso.ariaPressed = String(this.lasso.ariaPressed === "false");
    });
    this.lasso.ariaPressed = "false";
    this.clear = Object.assign(button("Clear", "Select nothing (Esc)", () => this.#choose([])), { hidden: true });
    this.status = element("span", { role: "status" });
    this.canvas = element("canvas");
    this.overlay = element("canvas");
    this.compass = element("canvas", { ariaHidden: "true" });
    this.tags = scene.names.map(({ text }) => element("span", { className: "fm-name" }, text));
    this.card = element("div", { className: "fm-card", hidden: true });
    this.legend = element("div", { className: "fm-legend" });
    const ariaLabel = "The rows in 3D. The arrow keys turn them, + and - zoom, and Home resets the view.";
    this.stage = element("div", { className: "fm-stage", tabIndex: 0, role: "application", ariaLabel },
      this.canvas, this.overlay, ...this.tags, this.card);
    const titles = scene.colourings.map(({ title }) => title);
    const heading = titles.length === 1 ? element("b", {}, titles[0]) : element("select",
      { ariaLabel: "Colour by", title: "Colour by", onchange: ({ target }) => this.colourBy(target.selectedIndex) },
      ...titles.map((title) => element("option", {}, title || "One colour")));
    const compass = scene.compass.arrows.length ? [compassKey(scene.compass, this.compass)] : [];
    const side = element("div", { className: "fm-side", hidden: !titles.some(Boolean) && !compass.length },
      heading, this.legend, ...compass);
    const tools = element("div", { className: "fm-tools" }, this.lasso,
      button("+", "Zoom in", () => this.#zoom(1.3)), button("−", "Zoom out", () => this.#zoom(1 / 1.3)),
      button("Reset", "Return to the first view (Home)", () => this.reset()), ...switches, this.status, this.clear);
    const help = `Drag to turn, right-drag to move, ${this.ownsWheel ? "" : "click and then "}scroll to zoom. `
      + `Point at a row to read it${titles[0] ? ", and click a class to hide it" : ""}.`;
    this.root = element("div", { className: "fm-map" }, this.stage, side, tools,
      element("div", { className: "fm-notes" }, [...scene.notes, help].join(" ")));
    parent.append(this.root);
  }

  #listen() {
    const { stage } = this, { signal } = (this.closing = new AbortController());
    const on = (type, listener) => stage.addEventListener(type, listener, { signal, passive: false });
    const spot = ({ clientX, clientY }) => {
      const { left, top, width } = stage.getBoundingClientRect(), shrunk = stage.clientWidth / width;
      return [(clientX - left) * shrunk, (clientY - top) * shrunk];
    };
    on("pointerdown", (event) => {
      const lassoing = event.shiftKey || this.lasso.ariaPressed === "true";
      this.drag = { mode: event.button ? "move" : lassoing ? "lasso" : "turn", path: [spot(event)], moved: false };
      stage.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => (this.drag ? this.#dragTo(spot(event)) : this.#hover(this.#pick(spot(event)))));
    on("pointerup", (event) => this.drag && this.#drop(spot(event), event.ctrlKey || event.metaKey));
    on("pointercancel", () => ((this.drag = null), this.redraw()));
    on("pointerleave", (event) => event.pointerType !== "touch" && this.#hover(null));
    on("contextmenu", (event) => (event.preventDefault(), event.stopPropagation()));
    on("wheel", (event) => {
      if (!(this.ownsWheel || event.ctrlKey || stage.matches(":focus"))) return;
      event.preventDefault();
      this.#zoom(Math.exp(-within(event.deltaY * (event.deltaMode ? 30 : 1), -150, 150) / 500), spot(event));
    });
    const keys = {
      ArrowLeft: () => this.#turn(-12, 0), ArrowRight: () => this.#turn(12, 0),
      ArrowUp: () => this.#turn(0, -12), ArrowDown: () => this.#turn(0, 12),
      "+": () => this.#zoom(1.3), "=": () => this.#zoom(1.3), "-": () => this.#zoom(1 / 1.3),
      Home: () => this.reset(), Escape: () => this.#choose([]),
    };
    on("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      keys[event.key]();
    });
    for (const query of ["(prefers-color-scheme: dark)", "print"]) {
      matchMedia(query).addEventListener("change", () => this.#draw(), { signal });
    }
    (this.sizes = new ResizeObserver(() => this.#draw())).observe(stage);
  }

  #dragTo([x, y]) {
    const { drag } = this, [lastX, lastY] = drag.path.at(-1);
    if (!drag.moved && Math.hypot(x - lastX, y - lastY) < 4) return;
    drag.moved = true;
    drag.path.push([x, y]);
    this.#hover(null);
    if (drag.mode === "lasso") return this.#drawOverlay();
    if (drag.mode === "turn") return this.#turn(x - lastX, y - lastY);
    this.view.x += x - lastX;
    this.view.y += y - lastY;
    this.redraw();
  }

  #drop(spot, adding) {
    const { mode, path, moved } = this.drag;
    this.drag = null;
    if (mode === "move" || (moved && mode === "turn")) return this.redraw();
    const picked = moved ? null : this.#pick(spot);
    const points = moved ? this.cloud.inside(path) : picked === null ? [] : [picked];
    this.#hover(picked);
    // A click on nothing may only be meant to give the map the wheel, so it spares the selection.
    if (!moved && picked === null) return;
    const places = points.map((point) => this.places[point]);
    this.#choose(adding ? [...new Set([...this.selection, ...places])].sort((a, b) => a - b) : places);
  }

  #choose(places) {
    this.select(places);
    this.onSelect(places);
  }

  #turn(across, down) {
    this.view.turn -= across / 150;
    this.view.tilt = within(this.view.tilt + down / 150, -Math.PI / 2, Math.PI / 2);
    this.#hover(null);
    this.redraw();
  }

  /** Zoom about a pixel, by default the middle one. */
  #zoom(factor, spot) {
    const { view, stage } = this, zoom = within(view.zoom * factor, 0.2, 500);
    const [x, y] = spot ? [spot[0] - stage.clientWidth / 2, spot[1] - stage.clientHeight / 2] : [0, 0];
    const growth = zoom / view.zoom;
    Object.assign(view, { zoom, x: x + (view.x - x) * growth, y: y + (view.y - y) * growth });
    this.#hover(null);
    this.redraw();
  }

  #pick([x, y]) {
    return this.cloud.pick(x, y, Math.max(8, this.scene.size));
  }

  #hover(point) {
    if (point === this.hovered) return;
    this.hovered = point;
    this.card.hidden = true;
    this.#drawOverlay();
    if (point === null) return;
    const place = this.places[point];
    if (!this.columns) return this.askCard(place);
    const [[, title], ...fields] = this.columns.map(({ name, values, codes }) => [name, values[codes[point]]]);
    this.showCard({ place, title, fields });
  }

  /** A cleared canvas's pen, which draws in the page's pixels. */
  #penOf(canvas, options) {
    const ratio = Math.min(devicePixelRatio, 2), pen = canvas.getContext("2d", options);
    canvas.width = Math.round(this.stage.clientWidth * ratio);
    canvas.height = Math.round(this.stage.clientHeight * ratio);
    pen.scale(ratio, ratio);
    return pen;
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.stage, { view, extent, scene, canvas } = this;
    if (!width || !height) return;
    const began = performance.now(), { color: ink, backgroundColor: paper } = getComputedStyle(this.root);
    const scale = 0.88 * view.zoom * Math.min(width / extent.width, height / extent.height);
    const [x, y] = [width / 2 + view.x - scale * extent.x, height / 2 + view.y - scale * extent.y];
    const camera = new Camera(view.turn, view.tilt, scale, x, y);
    const pen = this.#penOf(canvas, { willReadFrequently: true });
    Object.assign(pen, { fillStyle: paper, strokeStyle: ink });
    pen.fillRect(0, 0, width + 1, height + 1);
    pen.globalAlpha = 0.09;
    drawWalls(pen, camera, scene.half);
    this.cloud.project(this.positions, extent.radius, camera, this.codes, this.hiddenCodes);
    const image = pen.getImageData(0, 0, canvas.width, canvas.height);
    const stride = this.drag ? Math.ceil((this.frameTime ?? 0) / SLOW_FRAME) || 1 : 1;
    const size = scene.size * within(view.zoom ** 0.3, 1, Math.max(1, 9 / scene.size));
    const { codes, styles, selected } = this, look = { size, opacity: scene.opacity, paper: packed(paper) };
    this.cloud.paint(image, canvas.width / width, { codes, styles, selected, stride, ...look });
    pen.putImageData(image, 0, 0);
    if (stride === 1) this.frameTime = performance.now() - began;
    drawCompass(this.compass, scene.compass.arrows.map(({ vector }) => vector), camera, ink);
    this.ink = ink;
    this.#drawOverlay();
  }

  #drawOverlay() {
    const { cloud, scene, drag, stage, selected } = this, pen = this.#penOf(this.overlay);
    const ring = (points, gap, strokeStyle, lineWidth) => {
      Object.assign(pen, { strokeStyle, lineWidth });
      const taken = new Set(), cell = scene.size + 2 * gap; // Rings that pile up would hide their points.
      for (const point of points) {
        const key = `${Math.floor(cloud.x[point] / cell)} ${Math.floor(cloud.y[point] / cell)}`;
        if (!cloud.isShown(point) || taken.has(key)) continue;
        taken.add(key);
        pen.beginPath();
        pen.arc(cloud.x[point], cloud.y[point], scene.size / 2 + gap, 0, 2 * Math.PI);
        pen.stroke();
      }
    };
    const ringed = this.ringed.filter((point) => !selected || selected[point]);
    if (this.rings.checked) ring(ringed, 2.5, scene.ringColour, 1.2);
    if (selected && this.selection.length <= FEW_SELECTED) {
      ring(this.selection.map((place) => this.places.indexOf(place)).filter((point) => point >= 0), 6, this.ink, 1.5);
    }
    if (this.hovered !== null) ring([this.hovered], 4, this.ink, 2);
    const anchors = scene.names.map((name) => {
      const point = name.anchors.find((anchor) => cloud.isShown(anchor) && (!selected || selected[anchor]));
      return this.named.checked && point !== undefined ? [cloud.x[point], cloud.y[point]] : null;
    });
    Object.assign(pen, { strokeStyle: this.ink, lineWidth: 1 });
    placeNames(pen, this.tags, anchors, stage.clientWidth, stage.clientHeight);
    if (drag?.mode !== "lasso") return;
    pen.beginPath();
    for (const corner of drag.path) pen.lineTo(...corner);
    pen.closePath();
    pen.setLineDash([5, 3]);
    pen.stroke();
  }
}
