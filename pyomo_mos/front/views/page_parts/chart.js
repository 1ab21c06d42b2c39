// The picture. Each view draws its axes and returns the shape that stands for a point's values.
const WIDTH = 760, HEIGHT = 460;

function draw(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function line(chart, [x1, y1], [x2, y2], kind) {
  draw(chart, "line", { x1, y1, x2, y2, class: kind });
}

function write(chart, [x, y], text, kind = "") {
  return draw(chart, "text", { x, y, class: kind }, text);
}

function shorten(value, digits = 6) {
  if (typeof value !== "number") return value === "nan" ? "no value" : value;
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e12) ? rounded.toExponential() : String(rounded);
}

// `share` maps values to 0..1; `text` keeps enough digits to tell them apart.
function scaleOf(values) {
  const least = values.reduce((a, b) => Math.min(a, b)), most = values.reduce((a, b) => Math.max(a, b));
  const size = Math.max(-least, most) || 1, span = Math.max(most - least || size, size * 1e-12);
  const low = (least + most) / 2 - 0.54 * span, high = low + 1.08 * span;
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const step = power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= 6.5);
  const digits = Math.min(15, Math.max(6, 3 + Math.ceil(Math.log10(size / span))));
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(count * step);
  return {
    least, most, ticks,
    share: (value) => (value - low) / (high - low),
    text: (value) => shorten(value, digits),
  };
}

function planeView(chart, [across, up], unproven) {
  const left = 34 + 7 * Math.max(...up.ticks.map((tick) => up.text(tick).length));
  const right = WIDTH - 24, top = 8, bottom = HEIGHT - 46;
  const x = (value) => left + across.share(value) * (right - left);
  const y = (value) => bottom - up.share(value) * (bottom - top);
  for (const tick of across.ticks) {
    line(chart, [x(tick), top], [x(tick), bottom], "grid");
    write(chart, [x(tick), bottom + 13], across.text(tick));
  }
  for (const tick of up.ticks) {
    line(chart, [left, y(tick)], [right, y(tick)], "grid");
    write(chart, [left - 6, y(tick)], up.text(tick), "end");
  }
  line(chart, [left, bottom], [right, bottom], "axis");
  line(chart, [left, bottom], [left, top], "axis");
  write(chart, [(left + right) / 2, HEIGHT - 11], across.label, "name");
  write(chart, [-(top + bottom) / 2, 11], up.label, "name").setAttribute("transform", "rotate(-90)");
  draw(chart, "polygon", { class: "unproven", points: unproven.map(([a, b]) => [x(a), y(b)]).join(" ") });
  return ([a, b]) => ["circle", { cx: x(a), cy: y(b), r: 3.5 }];
}

function spaceView(chart, scales, { turn, tilt }) {
  const project = (shares) => {
    const [x, y, z] = shares.map((share) => share - 0.5);
    const nearness = x * Math.cos(turn) + y * Math.sin(turn);
    const side = y * Math.cos(turn) - x * Math.sin(turn);
    const height = z * Math.cos(tilt) - nearness * Math.sin(tilt);
    return [WIDTH / 2 + 330 * side, HEIGHT / 2 - 12 - 255 * height, nearness];
  };
  const far = [Math.cos(turn) > 0 ? 0 : 1, Math.sin(turn) > 0 ? 0 : 1, 0];
  scales.forEach((scale, axis) => {
    // Ticks run along a near edge of the floor, or up a side edge; grids cover the far walls.
    const edge = axis < 2 ? [1 - far[0], 1 - far[1], 0] : [1 - far[0], far[1], 0];
    const along = (share) => project(edge.with(axis, share));
    const [dx, dy] = [0, 1].map((i) => along(0.5)[i] - project([0.5, 0.5, axis < 2 ? 0 : 0.5])[i]);
    const outward = axis < 2 ? [dx, 2 * dy].map((d) => d / Math.hypot(dx, 2 * dy)) : [Math.sign(dx), 0];
    const beside = (share, gap) => [0, 1].map((i) => along(share)[i] + gap * outward[i] * (i ? 0.7 : 1));
    for (const tick of scale.ticks) {
      const start = far.with(axis, scale.share(tick));
      for (const other of [0, 1, 2].filter((other) => other !== axis)) {
        line(chart, project(start), project(start.with(other, 1 - far[other])), "grid");
      }
      write(chart, beside(scale.share(tick), 22), scale.text(tick));
    }
    line(chart, along(0), along(1), "axis");
    const [x, y] = beside(0.5, 62);
    const name = write(chart, [x, y], scale.label, "name");
    const slope = Math.atan((along(1)[1] - along(0)[1]) / (along(1)[0] - along(0)[0] || 1e-9));
    name.setAttribute("transform", `rotate(${(slope * 180) / Math.PI} ${x} ${y})`);
  });
  return (values) => {
    const [cx, cy, nearness] = project(values.map((value, axis) => scales[axis].share(value)));
    return ["circle", { cx, cy, r: 3.6 + 1.8 * nearness }];
  };
}

function parallelView(chart, scales) {
  const top = 8, bottom = HEIGHT - 44;
  const at = (axis, share) => [80 + (axis * (WIDTH - 160)) / (scales.length - 1), bottom - share * (bottom - top)];
  scales.forEach((scale, axis) => {
    const [x] = at(axis, 0);
    line(chart, at(axis, 0), at(axis, 1), "axis");
    write(chart, [x, bottom + 14 + (scales.length > 5 ? 18 * (axis % 2) : 0)], scale.label, "name");
    for (const tick of scale.ticks) {
      write(chart, [x - 5, at(axis, scale.share(tick))[1]], scale.text(tick), "end halo");
    }
  });
  return (values) => ["polyline", { points: values.map((value, axis) => at(axis, scales[axis].share(value))).join(" ") }];
}

