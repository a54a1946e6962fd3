// What stands around the points: the box's walls, the groups' names, the compass and the legend.

/** An element. Its children are nodes or plain text, so that a user's text is never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const grouped = (count) => count.toLocaleString("en");

/** A grid of squares on the three far walls of the box that reaches `half` from the origin. */
function drawWalls(pen, camera, half) {
  const step = Math.max(...half) / 4;
  const line = (from, to) => (pen.moveTo(...camera.pixel(from)), pen.lineTo(...camera.pixel(to)));
  pen.beginPath();
  for (const normal of [0, 1, 2]) {
    for (const turn of [1, 2]) {
      const along = (normal + turn) % 3, across = 3 - normal - along, marks = [-half[across], half[across]];
      for (let k = -4; k <= 4; k++) if (Math.abs(k * step) < half[across]) marks.push(k * step);
      for (const mark of marks) {
        const wall = camera.near[normal] > 0 ? -half[normal] : half[normal];
        line(...[-1, 1].map((end) => Object.assign([], { [normal]: wall, [across]: mark, [along]: end * half[along] })));
      }
    }
  }
  pen.stroke();
}

/** The places of export/group_names.py: above the anchor, or else on a ring around that place. */
function placeNames(pen, tags, anchors, width, height) {
  const boxes = [], spared = anchors.filter(Boolean).map((anchor) => [...anchor, 27, 27]);
  const sizes = tags.map((tag) => [tag.offsetWidth + 4, tag.offsetHeight + 4]);
  pen.beginPath();
  tags.forEach((tag, place) => {
    const [w, h] = sizes[place], [x, y] = anchors[place] ?? [-1, -1];
    const spots = [0, 1, 2, 3, 4].flatMap((ring) => [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6].map((hour) => [
      within(x + 0.55 * h * ring * Math.sin((hour * Math.PI) / 6), w / 2, width - w / 2),
      within(y - h / 2 - 14 - 0.55 * h * ring * Math.cos((hour * Math.PI) / 6), h / 2, height - h / 2),
    ]));
    const clearOf = (others) => spots.find(([a, b]) => others.every(([c, d, otherW, otherH]) =>
      Math.abs(a - c) >= (w + otherW) / 2 || Math.abs(b - d) >= (h + otherH) / 2));
    const inView = x >= 0 && x <= width && y >= 0 && y <= height;
    const spot = inView && (clearOf([...boxes, ...spared]) ?? clearOf(boxes));
    tag.style.visibility = spot ? "visible" : "hidden";
    if (!spot) return;
    boxes.push([...spot, w, h]);
    tag.style.left = `${(100 * (spot[0] - w / 2 + 2)) / width}%`;
    tag.style.top = `${(100 * (spot[1] - h / 2 + 2)) / height}%`;
    pen.moveTo(x, y);
    pen.lineTo(within(x, spot[0] - w / 2 + 2, spot[0] + w / 2 - 2), within(y, spot[1] - h / 2 + 2, spot[1] + h / 2 - 2));
  });
  pen.stroke();
}

/** The arrows of export/compass.py. */
function drawCompass(canvas, vectors, { near, right, down }, ink) {
  const side = 140, radius = 48, pen = canvas.getContext("2d"), numbers = [];
  canvas.width = canvas.height = side * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(side / 2, side / 2);
  Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: 1.3, globalAlpha: 0.3,
    font: "12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.arc(0, 0, radius, 0, 2 * Math.PI);
  pen.stroke();
  pen.globalAlpha = 1;
  vectors.forEach((vector, place) => {
    const x = radius * dot(vector, right), y = radius * dot(vector, down), angle = Math.atan2(y, x);
    const beyond = (gap, turn) => [x + gap * Math.cos(angle + turn), y + gap * Math.sin(angle + turn)];
    pen.setLineDash(dot(vector, near) < -0.5 ? [4, 3] : []);
    pen.beginPath();
    pen.moveTo(0, 0);
    pen.lineTo(x, y);
    pen.stroke();
    pen.beginPath();
    [[x, y], beyond(-7, 0.4), beyond(-7, -0.4)].forEach((corner) => pen.lineTo(...corner));
    pen.fill();
    const spots = [9, 16, 24, 32].flatMap((gap) => [0, 0.7, -0.7, 1.4, -1.4, 2, -2].map((turn) => beyond(gap, turn)));
    const isFree = ([a, b]) => Math.max(Math.abs(a), Math.abs(b)) < side / 2 - 6
      && numbers.every(([c, d]) => Math.abs(a - c) >= 10 || Math.abs(b - d) >= 13);
    numbers.push(spots.find(isFree) ?? spots[0]);
    pen.fillText(place + 1, ...numbers[place]);
  });
}

/** The compass's `canvas` under a heading, and what its numbers stand for. */
function compassKey({ heading, fitHeading, explanation, arrows }, canvas) {
  const line = ({ label, fit }, place) => element("li", {},
    element("small", {}, place + 1), element("span", {}, label), element("small", {}, fit.toFixed(2)));
  return element("div", { className: "fm-compass", title: explanation },
    element("b", {}, heading, element("small", {}, fitHeading)), canvas, element("ol", {}, ...arrows.map(line)));
}

/** A class's marker, from the very outline that its points are stamped with. */
function marker({ outline, colour }) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "-0.8 -0.8 1.6 1.6");
  path.setAttribute("d", outline);
  path.setAttribute("fill", colour);
  svg.append(path);
  return svg;
}

/** The legend of a colouring. A click on a class calls `toggle` with its place and whether it shows. */
function legendOf({ keys, ramp }, toggle) {
  const buttons = keys.map((key, place) => {
    const button = element("button", { type: "button", ariaPressed: "true", title: key.label },
      marker(key), element("span", {}, key.label), element("small", {}, key.count));
    button.onclick = () => {
      const shows = button.ariaPressed === "false";
      button.ariaPressed = String(shows);
      toggle(place, shows);
    };
    return button;
  });
  if (!ramp) return buttons;
  const scale = element("div", { className: "fm-ramp" }, ...ramp.ticks.map((tick) => element("span", {}, tick)));
  scale.style.setProperty("--ramp", `linear-gradient(to top, ${ramp.colours})`);
  return [scale, ...buttons];
}
