// Solutions as dots that can be picked, and the front in two objectives.

const REACH = 24;
const CROWD = 600;
const KEY_STEPS = {
  ArrowRight: 1,
  ArrowDown: 1,
  ArrowLeft: -1,
  ArrowUp: -1,
  PageDown: 10,
  PageUp: -10,
  End: Infinity,
  Home: -Infinity,
};
const CONTEXT = { beaten: DATA.beaten?.rows(), reference: DATA.reference?.values.rows() };

const context = (kind) => (state.hidden.has(kind) ? [] : (CONTEXT[kind] ?? []));
const shownBaseline = () => (state.hidden.has("baseline") ? undefined : BASELINE);

function objectiveDomain(k) {
  const others = [...context("beaten"), ...context("reference"), ...[shownBaseline()].filter(Boolean)];
  return padded(extent([...EXTENTS[k], ...others.map((point) => point[k])]));
}

const objectiveAxis = (k) => ({
  domain: objectiveDomain(k),
  title: objectiveTitle(k),
  better: direction(OBJECTIVES[k]),
});

/** A chart in which a click or the arrow keys select a solution. Set `distance(row, place)` after drawing. */
function solutionChart(name) {
  const target = chart(`${name}. The arrow keys select a solution.`, { role: "application", tabindex: 0 });
  // The marks of the choice have a layer of their own, so that moving them does not repaint the front.
  target.overlay = target.node.appendChild(svg("svg", { class: "overlay", "aria-hidden": true }));
  const nearest = (event) => {
    const place = target.pointer(event);
    const row = least(choice.allowed, (candidate) => target.distance(candidate, place));
    return row !== undefined && target.distance(row, place) <= REACH ? row : undefined;
  };
  target.node.addEventListener("pointermove", (event) => {
    const row = event.buttons ? undefined : nearest(event);
    target.node.classList.toggle("pointing", row !== undefined);
    showTooltip(event, row !== undefined && [capital(solutionName(row)), ...pointLines(POINTS[row])]);
  });
  target.node.addEventListener("click", (event) => {
    const row = target.dragged ? undefined : nearest(event);
    if (row !== undefined) pick(row);
  });
  target.node.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS) || event.altKey) return;
    event.preventDefault();
    stepSelection(KEY_STEPS[event.key]);
  });
  return target;
}

/** The front's dots, where `placeOf(row)` says, with `others` over them and under the markers. */
function drawSolutions(target, placeOf, others) {
  const places = ROWS.map(placeOf);
  const of = (rows) => rows.map((row) => places[row]);
  target.distance = (row, [x, y]) => Math.hypot(places[row][0] - x, places[row][1] - y);
  target.node.classList.toggle("crowded", ROWS.length > CROWD);
  const spread = (rows) => (ROWS.length > CROWD ? oneForEachSpot(of(rows)) : of(rows));
  draw(target, excludesSome() && dots("excluded", spread(ROWS)), dots("front", spread(choice.allowed)));
  for (const name of ["width", "height", "viewBox"]) target.overlay.setAttribute(name, target.picture.getAttribute(name));
  target.drawChoice = () =>
    show(
      target.overlay,
      dots("family", spread(choice.family)),
      others,
      HAS_CHOICE && choice.best !== undefined && marker("best", places[choice.best]),
      marker("selected", places[choice.selected]),
    );
  target.drawChoice();
}

/** Dots within two pixels of each other look like one, so only one is drawn. */
const oneForEachSpot = (places) => [...new Map(places.map((p) => [(p[0] >> 1) * 4096 + (p[1] >> 1), p])).values()];

/** The front and all that is set beside it, where `place(objectives)` says. */
function drawFront(target, place) {
  draw(target, dots("beaten", context("beaten").map(place)));
  const reference = dots("reference", context("reference").map(place));
  drawSolutions(target, (row) => place(POINTS[row]), [
    reference,
    shownBaseline() && marker("baseline", place(BASELINE)),
  ]);
}

function drawScatter(target, across, up, height) {
  const { x, y } = drawAxes(target, height, objectiveAxis(across), objectiveAxis(up));
  drawFront(target, (point) => [x(point[across]), y(point[up])]);
}
