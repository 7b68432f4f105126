// The front, as a scatter in the form that the reader chooses, with its legend.

const MOST_PAIRS = 15;

function tradeOffSection() {
  const linked =
    HAS_CHOICE &&
    el("div", { class: [3, 4].includes(OBJECTIVES.length) ? "pair" : "pair lopsided" }, parallelCard(), polygonCard());
  const title = HAS_CHOICE ? "Each point is a solution that no other beats in every objective" : "The solution found";
  const parts = [card(title, scatterViews(), frontLegend()), linked];
  // With many objectives the pairs fill several screens, and only the parallel axes show the whole front at once.
  return section("trade-off", "The trade-off", MANY_OBJECTIVES ? parts.reverse() : parts);
}

function scatterViews() {
  const count = OBJECTIVES.length;
  const pairs = range(count).flatMap((up) => range(up).map((across) => [across, up]));
  const forms = [pairs.length <= MOST_PAIRS && ["pairs", "Pairs"], ["flat", "2-D"], ["cube", "3-D"]].filter(Boolean);
  const view = { form: count > 2 && innerWidth > 700 ? forms[0][0] : "flat", shown: [0, 1, 2], turn: 35 };
  const [flat, cube] = [solutionChart("The front"), solutionChart("The front in three objectives")];
  const panels = pairs.slice(0, MOST_PAIRS).map((pair) => solutionChart(pair.map(objectiveName).join(" against ")));
  const bodies = {
    flat: flat.node,
    cube: cube.node,
    pairs: el(
      "div",
      { class: "panels" },
      panels.map((p) => p.node),
    ),
  };
  const names = OBJECTIVES.map((_, k) => [k, objectiveName(k)]);
  const axes = ["x", "y", "z"].map((name, axis) =>
    chooser(`axis-${name}`, name, names, axis, (k) =>
      change({ shown: view.shown.map((j, a) => (a === axis ? k : j)) }),
    ),
  );
  const turner = slider({ id: "turn", max: 359, value: view.turn }, (turn) => change({ turn }));
  const turning = el("label", { class: "field" }, "Turn", turner);

  function change(changes = {}) {
    Object.assign(view, changes);
    for (const [form, body] of Object.entries(bodies)) body.hidden = form !== view.form;
    axes.forEach((field, axis) => (field.hidden = axis >= { pairs: 0, flat: 2, cube: 3 }[view.form]));
    turning.hidden = view.form !== "cube";
    turner.value = view.turn;
    const narrow = bodies[view.form].clientWidth < 560;
    if (view.form === "flat") drawScatter(flat, view.shown[0], view.shown[1], narrow ? 300 : 390);
    else if (view.form === "cube") drawCube(cube, view.shown, view.turn, narrow ? 330 : 460);
    else panels.forEach((panel, n) => drawScatter(panel, ...pairs[n], count > 3 ? 240 : 300));
  }

  turnOnDrag(cube, (degrees) => change({ turn: (view.turn + degrees + 360) % 360 }));
  const flatViews = solutionView([flat, ...panels], change);
  // The guides in the box follow the selection, so it is always drawn whole.
  views.push(() => (view.form === "cube" ? change() : flatViews()));
  const tabs = switcher("form", "Form of the scatter", forms, view.form, (form) => change({ form }));
  return el(
    "div",
    { id: "scatter" },
    count > 2 && el("div", { class: "controls" }, tabs, axes, turning),
    Object.values(bodies),
  );
}

function frontLegend() {
  const toggled = (shape, kind, text) => {
    const onchange = ({ target }) => {
      state.hidden[target.checked ? "delete" : "add"](kind);
      update();
    };
    return el("label", {}, el("input", { type: "checkbox", checked: true, onchange }), legendKey(shape, kind, text));
  };
  return el(
    "div",
    { class: "legend" },
    HAS_CHOICE && [
      legendKey("dots", "front", "Front"),
      legendKey("marker", "best", "Best compromise"),
      legendKey("dots", "family", "Its family"),
    ],
    legendKey("marker", "selected", "Selected"),
    BASELINE && toggled("marker", "baseline", DATA.baseline.name),
    CONTEXT.reference && toggled("dots", "reference", "Perfect foresight"),
    CONTEXT.beaten && toggled("dots", "beaten", "Beaten by another seed"),
  );
}
