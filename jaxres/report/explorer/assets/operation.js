// How the selected solution operates: its figures, and its series against the baseline's.

const DETAILED = DATA.details?.rows.row() ?? [];
const SPANS = [50, 20, 10, 5, 2, 1];
const HOURLY_SPANS = [
  [720, "30 days"],
  [168, "7 days"],
  [48, "2 days"],
];

/** The place among `DETAILED` of the selected solution, or else of the one nearest to it. */
function detailIndex() {
  const own = REGRETS[choice.selected];
  return least(DETAILED.keys(), (n) => sum(REGRETS[DETAILED[n]].map((regret, k) => (regret - own[k]) ** 2)));
}

function standInNote() {
  const row = DETAILED[detailIndex()];
  if (row === choice.selected) return undefined;
  const text = `This page lacks the details of ${solutionName(choice.selected)}, so these are of the nearest that it has, `;
  return el(
    "p",
    { class: "notice" },
    text,
    `${solutionName(row)}. For its own, ${CAN_SIMULATE ? "run" : "see"} `,
    el("code", {}, CAN_SIMULATE ? simulateCommand(choice.selected) : "decisions.csv"),
  );
}

function operationSection() {
  const { names, sequences, years, step, modelStep } = DATA.operation;
  const steps = DATA.operation.edges.row().length - 1;
  const spans = [
    [steps, "Whole record"],
    ...SPANS.filter((n) => n < years * 0.9).map((n) => [Math.round((n * steps) / years), counted(n, "year")]),
    ...(step === "hour" ? HOURLY_SPANS.filter(([length]) => length < steps) : []),
  ];
  const room = Math.min(innerWidth, names.length > 1 ? 700 : 1000);
  const readable = spans.find(([length]) => length <= room / 2.6) ?? spans.at(-1);
  const firstLake = Math.max(
    0,
    DATA.operation.reservoirs.findIndex((node) => node.series.storage),
  );
  const view = { reservoir: firstLake, signal: 0, sequence: 0, form: "record", length: readable[0] };
  const [title, standIn, tiles] = [el("span"), el("div"), el("div", { class: "tiles" })];
  const { length: count } = DATA.operation.figures;
  tiles.style.setProperty("--columns", Math.ceil(count / Math.ceil(count / 5)));
  const plots = CHARTS.map(() => timelinePlot());
  const signalNames = [...SIGNALS.map(({ name }) => name).entries()];
  const signalPlot =
    SIGNALS.length > 0 &&
    timelinePlot(SIGNALS.length > 1 && chooser("signal", "Show", signalNames, 0, (signal) => change({ signal })));
  const showNode = (reservoir) => change({ reservoir });
  const map = names.length > 1 && DATA.operation.network && basinMap(DATA.operation, showNode);
  const nodeKind = DATA.operation.reservoirs.every((node) => node.series.storage) ? "Reservoir" : "Node";
  const nodes = chooser("reservoir", nodeKind, [...names.entries()], firstLake, showNode);
  const mover = slider({ id: "start" }, (first) => change({ first }));
  const moving = el("label", { class: "field grow" }, "Move", mover);
  const spanning = chooser("span", "Show", spans, view.length, (length) =>
    change({ length, first: view.first + Math.round((view.length - length) / 2) }),
  );
  const frameOf = () => (view.form === "year" ? yearFrame() : recordFrame(view.first, view.first + view.length));

  function change(changes = {}) {
    Object.assign(view, changes);
    view.first = Math.max(
      0,
      Math.min(view.first ?? driestStep(steps, years) - (view.length >> 1), steps - view.length),
    );
    Object.assign(mover, { max: steps - view.length, value: view.first });
    spanning.hidden = view.form === "year" || spans.length === 1;
    moving.hidden = view.form === "year" || view.length === steps;
    const frame = frameOf();
    mover.setAttribute("aria-valuetext", `from ${frame.name(0)}`);
    nodes.querySelector("select").selectedIndex = view.reservoir;
    if (map) map.mark(view.reservoir);
    drawOperation(plots, frame, detailIndex(), view);
    if (signalPlot) drawSignal(signalPlot, frame, view);
  }

  const redraw = () => {
    show(title, `How ${solutionName(DETAILED[detailIndex()])} operates`);
    show(standIn, standInNote());
    show(tiles, DATA.operation.figures.map(figureTile));
    change();
  };
  views.push(whenChanged(() => choice.selected, redraw));
  const controls = [
    years >= 2 &&
      step !== "year" &&
      switcher(
        "time",
        "Time",
        [
          ["record", "Record"],
          ["year", "Average year"],
        ],
        view.form,
        (form) => change({ form }),
      ),
    names.length > 1 && nodes,
    sequences.length > 1 &&
      chooser("sequence", "Inflow", [...sequences.entries()], 0, (sequence) => change({ sequence })),
  ];
  const coarse =
    step !== modelStep &&
    note(
      `To keep this file small, flows are totals over ${oneStep(step)}, which hides short peaks. `,
      "The figures above use every period.",
    );
  const save = button("download-series", "Download these series (CSV)", () =>
    downloadSeries(detailIndex(), view.sequence),
  );
  const charts = card(
    null,
    el("div", { class: "controls" }, controls, spanning, moving),
    coarse,
    plots.map((plot) => plot.node),
    signalPlot.node,
    el("div", { class: "controls" }, save),
  );
  return section(
    "operation",
    title,
    standIn,
    tiles,
    scopeNote(),
    map ? el("div", { class: "basin" }, map.node, charts) : charts,
  );
}

function scopeNote() {
  const { names, sequenceCount, years, modelStep } = DATA.operation;
  const span = years < 2 ? "the whole record" : `all ${fixed(years, 0)} years of the search`;
  const worst = "but firm energy and the flood peak are the worst of any";
  return note(
    `Figures are for ${names.length > 1 ? "the whole system over " : ""}${span}, in periods of ${oneStep(modelStep)}.`,
    sequenceCount > 1 && ` They are means over ${counted(sequenceCount, "inflow sequence")}, ${worst}.`,
    DATA.baseline && ` The baseline is: ${DATA.baseline.name}.`,
  );
}

/** The middle of the year with the least inflow, where the charts open. */
function driestStep(steps, years) {
  const lakes = DATA.operation.reservoirs.map((lake) => lake.series.inflow.row(0, 0));
  const year = Math.min(steps, Math.max(1, Math.round(steps / years)));
  const firsts = range(Math.floor(steps / year)).map((n) => n * year);
  return least(firsts, (first) => sum(lakes.map((inflow) => sum(inflow.slice(first, first + year))))) + (year >> 1);
}

function figureTile({ name, unit, meaning }, k) {
  // A volume this small beside the lakes is the simulation's rounding.
  const noise = [UNITS.volume, `${UNITS.volume}/year`].includes(unit)
    ? 1e-7 * sum(DATA.operation.reservoirs.map((lake) => lake.series.capacity?.row(0, 0)[0] ?? 0))
    : 0;
  const text = (value) => (unit ? number(value < noise ? 0 : value) : percent(value));
  const value = DATA.operation.values.row(detailIndex())[k];
  return el(
    "div",
    { class: "tile" },
    el("span", {}, capital(name)),
    el("span", {}, el("b", {}, text(value)), unit && ` ${unitText(unit)}`),
    DATA.baseline && el("span", {}, `Baseline: ${text(DATA.baseline.values.row(0)[k])}`),
    el("small", {}, meaning),
  );
}
