// Scales, axes and marks in SVG. Charts are drawn at their true size in pixels, so that text is never scaled.

const LINE_HEIGHT = 15;
const RULER = document.createElement("canvas").getContext("2d");
RULER.font = `12px ${getComputedStyle(document.body).fontFamily}`;
const textWidth = (text) => RULER.measureText(text).width;

function scale([low, high], [from, to]) {
  const place = (value) => from + ((value - low) / (high - low)) * (to - from);
  place.invert = (position) => low + ((position - from) / (to - from)) * (high - low);
  return place;
}

function padded([low, high], share = 0.05) {
  if (!(low <= high)) return [0, 1];
  const margin = (high - low) * share || Math.abs(low) * 0.05 || 1;
  return [low - margin, high + margin];
}

/** About `count` round values and at least two, as `[value, label]`. */
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.85);
  const first = Math.ceil(low / step);
  const values = range(Math.floor(high / step) - first + 1).map((k) => (first + k) * step);
  if (values.length < 2 && count < 20) return ticks([low, high], count + 1);
  return values.map((value) => [value, number(value, step)]);
}

/** `text` broken at spaces into lines that fit, and cut short after `most` of them. */
function wrapped(text, width, most = 3) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && (lines.length === most || textWidth(`${lines.at(-1)} ${word}`) <= width)) {
      lines.push(`${lines.pop()} ${word}`);
    } else lines.push(word);
  }
  const cut = (line) => `${line.slice(0, Math.floor((line.length * width) / textWidth(line)) - 1)}…`;
  return lines.map((line) => (textWidth(line) > width + 4 ? cut(line) : line));
}

function label(lines, x, y, attributes = {}) {
  const spans = [lines].flat().map((line, k) => svg("tspan", { x, y: y + k * LINE_HEIGHT }, line));
  return svg("text", { "text-anchor": "middle", ...attributes }, spans);
}

const xy = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const isFinitePlace = ([x, y]) => Number.isFinite(x + y);
const path = (kind, d) => svg("path", { class: kind, d });
const trace = (places) =>
  places
    .filter(isFinitePlace)
    .map((place, k) => (k ? "L" : "M") + xy(place))
    .join("");
const line = (kind, places) => path(`line ${kind}`, trace(places));
const area = (kind, upper, lower) => path(`area ${kind}`, trace([...upper, ...[...lower].reverse()]));
// One path of round line ends draws thousands of dots faster than an element for each.
const dots = (kind, places) =>
  path(
    `dots ${kind}`,
    places
      .filter(isFinitePlace)
      .map((p) => `M${xy(p)}h0`)
      .join(""),
  );
const SHAPES = {
  best: "m0 -8l8 8l-8 8l-8 -8z",
  baseline: "m0 -8l8 14h-16z",
  selected: "m-11 0a11 11 0 1 0 22 0a11 11 0 1 0 -22 0",
};
const marker = (kind, place) => isFinitePlace(place) && path(`marker ${kind}`, `M${xy(place)}${SHAPES[kind]}`);

/** A legend's entry: `shape` is "dots", "line", "area" or "marker". */
function legendKey(shape, kind, text) {
  const samples = {
    dots: () => dots(kind, [[12, 12]]),
    line: () =>
      line(kind, [
        [1, 12],
        [23, 12],
      ]),
    area: () => path(`area ${kind}`, "M3 6h18v12h-18z"),
    marker: () => marker(kind, [12, 12]),
  };
  const sample = svg("svg", { viewBox: "-1 -1 26 26", width: 20, height: 20, "aria-hidden": true }, samples[shape]());
  return el("span", { class: "key" }, sample, text);
}

/** An empty chart. `resize` fits it to its place, and `pointer` gives an event's position in it. */
function chart(name, attributes = {}) {
  const picture = svg("svg", { "aria-hidden": true });
  const node = el("div", { class: "chart", role: "img", "aria-label": name, ...attributes }, picture);
  node.addEventListener("pointerleave", () => showTooltip());
  const resize = (height, width = node.clientWidth) => {
    filled(picture, { width, height, viewBox: `0 0 ${width} ${height}` }, []);
    return width;
  };
  const pointer = (event) => {
    const box = picture.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  return { node, picture, resize, pointer };
}

/** Draw a grid and two axes, each `{domain, title, better?, ticks?}`. Returns the scales. */
function drawAxes(target, height, across, up) {
  const width = target.resize(height);
  const titled = ({ title, better }, room) => {
    const whole = better ? `${title}, ${better}` : title;
    if (!title) return [];
    return textWidth(whole) <= room ? [whole] : [...wrapped(title, room, 2), ...(better ? [better] : [])];
  };
  const upTitle = titled(up, height - 30);
  const upTicks = (up.ticks ?? ticks)(up.domain, (height - 50) / 48);
  const widest = Math.max(up.gutter ?? 0, ...upTicks.map(([, text]) => textWidth(text)));
  const [left, right, top] = [upTitle.length * LINE_HEIGHT + widest + 14, width - 14, 10];
  const acrossTitle = titled(across, width - 20);
  const bottom = height - 26 - acrossTitle.length * LINE_HEIGHT;
  const [x, y] = [scale(across.domain, [left, right]), scale(up.domain, [bottom, top])];
  const acrossTicks = (across.ticks ?? ticks)(across.domain, (right - left) / 80);
  const within = (centre, lines, room) => Math.min(centre, room - Math.max(0, ...lines.map(textWidth)) / 2 - 2);
  const middle = height - within(height - (top + bottom) / 2, upTitle, height);
  show(
    target.picture,
    upTicks.map(([value, text]) => [
      line("grid", [
        [left, y(value)],
        [right, y(value)],
      ]),
      label(text, left - 6, y(value) + 4, { class: "tick", "text-anchor": "end" }),
    ]),
    acrossTicks.map(([value, text]) => [
      line("grid", [
        [x(value), top],
        [x(value), bottom],
      ]),
      label(text, within(x(value), [text], width), bottom + 16, { class: "tick" }),
    ]),
    line("axis", [
      [left, top],
      [left, bottom],
      [right, bottom],
    ]),
    label(acrossTitle, within((left + right) / 2, acrossTitle, width), bottom + 35),
    label(upTitle, -middle, 12, { transform: "rotate(-90)" }),
  );
  return { x, y, top, bottom };
}

const draw = (target, ...marks) => target.picture.append(svg("g", {}, marks));
