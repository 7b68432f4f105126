// Elements and controls. Strings only ever become text nodes, so no name can become markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) node.setAttribute(name, value);
  }
  return show(node, children);
}

function show(node, ...children) {
  const holder = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child) holder.append(child);
  node.replaceChildren(holder);
  return node;
}

const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const note = (...text) => el("p", { class: "note" }, text);
const button = (id, text, action) => el("button", { id, type: "button", onclick: action }, text);
const section = (id, title, ...children) => el("section", { id }, el("h2", {}, title), children);
const card = (title, ...children) => el("div", { class: "card" }, title && el("h3", {}, title), children);

/** A labelled drop-down of `[value, text]` options. */
function chooser(id, label, options, current, change) {
  const items = options.map(([value, text]) => el("option", { selected: value === current }, text));
  const onchange = (event) => change(options[event.target.selectedIndex][0]);
  return el("label", { class: "field" }, label, el("select", { id, onchange }, items));
}

/** Radio buttons that look like tabs. */
function switcher(name, label, options, current, change) {
  const items = options.map(([value, text]) => {
    const input = el("input", {
      type: "radio",
      name,
      value,
      checked: value === current,
      onchange: () => change(value),
    });
    return el("label", {}, input, el("span", {}, text));
  });
  return el("div", { class: "switcher", role: "radiogroup", "aria-label": label }, items);
}

function slider(attributes, change) {
  return el("input", { type: "range", ...attributes, oninput: (event) => change(Number(event.target.value)) });
}

function table(header, rows) {
  const line = ([name, ...cells]) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, name),
      cells.map((c) => el("td", {}, c)),
    );
  const head =
    header &&
    el(
      "thead",
      {},
      el(
        "tr",
        {},
        header.map((name) => el("th", { scope: "col" }, name)),
      ),
    );
  return el("table", {}, head, el("tbody", {}, rows.map(line)));
}

const TOOLTIP = document.body.appendChild(el("div", { id: "tooltip", hidden: true }));

function showTooltip(event, lines) {
  TOOLTIP.hidden = !lines;
  if (!lines) return;
  show(
    TOOLTIP,
    lines.map((line, k) => el(k ? "div" : "strong", {}, line)),
  );
  const [width, height] = [TOOLTIP.offsetWidth, TOOLTIP.offsetHeight];
  const room = document.documentElement.clientWidth;
  const left = event.clientX + 14 + width < room ? event.clientX + 14 : event.clientX - 14 - width;
  TOOLTIP.style.left = `${Math.max(4, left)}px`;
  TOOLTIP.style.top = `${Math.max(4, Math.min(event.clientY + 14, innerHeight - height - 4))}px`;
}

addEventListener("scroll", () => showTooltip(), { passive: true });

/** Each warning in a box of its own, and the remarks together. Those that are false are left out. */
function noticeBoxes(warnings, remarks) {
  const lines = remarks.filter(Boolean).map((text) => el("p", {}, text));
  return [
    warnings.filter(Boolean).map((text) => el("p", { class: "notice warning" }, text)),
    lines.length > 0 && el("div", { class: "notice" }, lines),
  ];
}

function whenResized(redraw) {
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width !== document.body.clientWidth) requestAnimationFrame(() => redraw());
    width = document.body.clientWidth;
  }).observe(document.body);
}
