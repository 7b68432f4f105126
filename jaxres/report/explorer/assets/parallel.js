// Parallel axes, on which a drag sets an objective's limits. The boxes under them do the same by keyboard.

const MOST_LINES = 400;
const NARROWEST_COLUMN = 76;
const BRUSH_WIDTH = 30;

function parallelCard() {
  const target = solutionChart("Parallel axes");
  const boxes = OBJECTIVES.map((_, k) => [limitBox(k, 0), limitBox(k, 1)]);
  const clear = button("clear-limits", "Clear limits", clearLimits);
  const count = el("span", { id: "allowed", class: "note", role: "status" });
  let axes = [];
  brushOnDrag(target, () => axes);
  views.push(() => {
    axes = drawParallel(target);
    boxes.forEach((pair, k) =>
      pair.forEach((box, end) => {
        const limit = state.limits[k][end];
        if (box !== document.activeElement) box.value = Number.isFinite(limit) ? limit : "";
      }),
    );
    clear.disabled = !isLimited();
    show(
      count,
      excludesSome() && `${fixed(choice.allowed.length, 0)} of ${counted(ROWS.length, "solution")} within the limits`,
    );
  });
  const rows = boxes.map((pair, k) => [objectiveTitle(k), ...pair]);
  const sampled = ROWS.length > MOST_LINES ? ` At most ${fixed(MOST_LINES, 0)} lines of a colour are drawn.` : "";
  target.node.classList.add("scrolling");
  return card(
    "Parallel axes",
    note(`Each line is a solution, and up is better. Drag along an axis to set limits.${sampled}`),
    target.node,
    el("details", {}, el("summary", {}, "Type the limits"), table(["", "At least", "At most"], rows)),
    el("div", { class: "controls" }, clear, count),
  );
}

function limitBox(k, end) {
  const open = end ? Infinity : -Infinity;
  const oninput = ({ target }) => {
    const typed = Number.isNaN(target.valueAsNumber) ? open : target.valueAsNumber;
    setLimits(
      k,
      state.limits[k].map((limit, j) => (j === end ? typed : limit)),
    );
  };
  return el("input", {
    id: `${end ? "most" : "least"}-${k}`,
    type: "number",
    step: "any",
    placeholder: objectiveValue(k, EXTENTS[k][end]),
    "aria-label": `${objectiveTitle(k)}, at ${end ? "most" : "least"}`,
    oninput,
  });
}

function drawParallel(target) {
  const [count, height] = [OBJECTIVES.length, 340];
  const width = target.resize(height, Math.max(target.node.clientWidth, count * NARROWEST_COLUMN));
  const margin = Math.min(width / count / 2, 66);
  const gap = (width - 2 * margin) / (count - 1);
  const titles = OBJECTIVES.map((_, k) => wrapped(objectiveTitle(k), Math.min(gap - 6, 2 * margin), 4));
  const top = 26 + LINE_HEIGHT * Math.max(...titles.map((lines) => lines.length));
  const bottom = height - 10;
  const axes = OBJECTIVES.map(({ maximize }, k) => {
    const domain = padded(extent([...EXTENTS[k], shownBaseline()?.[k]]), 0.03);
    return { x: margin + k * gap, y: scale(domain, maximize ? [bottom, top] : [top, bottom]), domain, top, bottom };
  });
  const places = (point) => axes.map(({ x, y }, k) => [x, y(point[k])]);
  const bundle = (kind, rows) => {
    const stride = Math.ceil(rows.length / MOST_LINES);
    return path(`line threads ${kind}`, rows.map((row, n) => (n % stride ? "" : trace(places(POINTS[row])))).join(""));
  };
  target.node.classList.toggle("crowded", ROWS.length > 300);
  target.distance = (row, [x, y]) => {
    const k = Math.max(0, Math.min(count - 2, Math.floor((x - margin) / gap)));
    const share = Math.max(0, Math.min(1, (x - axes[k].x) / gap));
    return Math.abs((1 - share) * axes[k].y(POINTS[row][k]) + share * axes[k + 1].y(POINTS[row][k + 1]) - y);
  };
  draw(
    target,
    excludesSome() && bundle("excluded", ROWS),
    bundle("front", choice.allowed),
    bundle("family", choice.family),
    shownBaseline() && line("baseline", places(BASELINE)),
    choice.best !== undefined && line("best", places(POINTS[choice.best])),
    choice.selected !== choice.best && line("selected", places(POINTS[choice.selected])),
    axes.map((axis, k) => parallelAxis(axis, k, titles[k])),
  );
  return axes;
}

function parallelAxis({ x, y, domain, top, bottom }, k, title) {
  const strip = (kind, from, to, width) =>
    svg("rect", { class: kind, x: x - width / 2, width, y: Math.min(from, to), height: Math.abs(to - from) });
  const ends = state.limits[k].map((limit) => Math.max(top, Math.min(bottom, y(limit))));
  const last = k === OBJECTIVES.length - 1;
  return [
    line("axis", [
      [x, top],
      [x, bottom],
    ]),
    ticks(domain, 5).map(([value, text]) => [
      line("axis", [
        [x - 3, y(value)],
        [x + 3, y(value)],
      ]),
      label(text, x + (last ? 9 : -9), y(value) + 4, { class: "tick halo", "text-anchor": last ? "start" : "end" }),
    ]),
    label(title, x, top - 9 - LINE_HEIGHT * title.length),
    label(OBJECTIVES[k].maximize ? "↑ higher" : "↑ lower", x, top - 9, { class: "tick" }),
    state.limits[k].some(Number.isFinite) && strip("brush", ...ends, 14),
    strip("grip", top, bottom, BRUSH_WIDTH),
  ];
}

function brushOnDrag(target, currentAxes) {
  let drag;
  const axisAt = (event) => {
    const [x, y] = target.pointer(event);
    return currentAxes().findIndex((axis) => Math.abs(axis.x - x) <= BRUSH_WIDTH / 2 && y >= axis.top - 8);
  };
  // A finger on an axis brushes, and anywhere else scrolls the page.
  target.node.addEventListener("touchstart", (event) => axisAt(event.touches[0]) >= 0 && event.preventDefault());
  target.node.addEventListener("pointerdown", (event) => {
    const k = axisAt(event);
    target.dragged = k >= 0;
    if (k < 0) return;
    drag = { k, from: target.pointer(event)[1], moved: false };
    target.node.setPointerCapture(event.pointerId);
  });
  target.node.addEventListener("pointermove", (event) => {
    const to = target.pointer(event)[1];
    if (!drag || (!drag.moved && Math.abs(to - drag.from) < 4)) return;
    drag.moved = true;
    const { y, domain } = currentAxes()[drag.k];
    const decimals = Math.max(0, Math.min(100, 2 - Math.floor(Math.log10(domain[1] - domain[0]))));
    setLimits(drag.k, extent([drag.from, to].map((position) => Number(y.invert(position).toFixed(decimals)))));
  });
  target.node.addEventListener("pointerup", () => {
    if (drag && !drag.moved && state.limits[drag.k].some(Number.isFinite)) setLimits(drag.k, [-Infinity, Infinity]);
    drag = undefined;
  });
  target.node.addEventListener("pointercancel", () => (drag = undefined));
}
