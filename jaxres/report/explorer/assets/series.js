// What each chart of one node's operation shows.

const CHARTS = ["storage", "releases", "supply", "river", "transfers", "losses", "energy"];
const ENERGIES = ["energy", "energy_demand", "pumping"];
const seriesUnit = (name) => (ENERGIES.includes(name) ? UNITS.energy : UNITS.volume);

/** `plots` has one for each of `CHARTS`. Those for which the node has no series are hidden. */
function drawOperation(plots, frame, index, { reservoir, sequence }) {
  const lake = DATA.operation.reservoirs[reservoir];
  const series = Object.fromEntries(Object.entries(lake.series).map(([name, all]) => [name, all.row(index, sequence)]));
  const flow = (name, kind, key, more) => series[key] && { name, kind, values: frame.of(series[key]), ...more };
  const supplied = series.demand && frame.of(series.demand.map((demand, n) => demand - series.shortage[n]));
  const released = flow("Released and withdrawn", "release", "release");
  // Demands that are small beside the river would not be seen on its scale.
  const together = released && series.demand && sum(series.demand) > 0.1 * sum(series.release);
  const transfers = Object.keys(series).filter((key) => key.endsWith(" transfer"));
  const named = (...parts) => capital(parts.filter(Boolean).join(" and "));
  const charts = {
    storage: [
      "Storage",
      250,
      series.storage ? storageLayers(frame, lake, index, series, DATA.baseline?.reservoirs[reservoir], sequence) : [],
    ],
    releases: ["Releases", 150, [!together && released]],
    supply: [
      `${together ? "Releases" : "Supply"} against demand`,
      190,
      [
        supplied && { name: "Supplied", kind: "water", values: supplied, filled: true },
        flow("Shortage", "shortage", "demand", { floor: supplied }),
        together && released,
        flow("Demand", "demand", "demand"),
      ],
    ],
    river: [
      named("inflow", series.spill && "spill", series.outflow && "outflow"),
      150,
      [
        flow("Inflow", "water", "inflow", { filled: true }),
        flow("Spill", "spill", "spill", { filled: true }),
        flow("Outflow", "release", "outflow"),
      ],
    ],
    transfers: [
      named(transfers.length && "transfers", series.return_flow && "return flows"),
      150,
      [
        ...transfers.map((key, k) => flow(key, `curve curve-${k % 4}`, key)),
        flow("Return flow", "link return", "return_flow"),
      ],
    ],
    losses: [
      "Losses",
      130,
      [
        flow("Evaporation", "curve curve-0", "evaporation"),
        flow("Seepage", "link seepage", "seepage"),
        flow("Lost on the way to other nodes", "curve curve-2", "reach_loss"),
      ],
    ],
    energy: [
      "Energy",
      150,
      [
        flow("Generated", "energy", "energy", { filled: true }),
        flow("Used by pumps", "link pump", "pumping"),
        flow("Demand", "demand", "energy_demand"),
      ],
    ],
  };
  CHARTS.forEach((key, n) => {
    const [name, height, layers] = charts[key];
    const unit = unitText(seriesUnit(key));
    const title = key === "storage" ? unit : `${unit} per ${STEP_NAMES[DATA.operation.step]}`;
    plots[n].draw(name, frame, layers.filter(Boolean), title, unit, height);
  });
}

function drawSignal(plot, frame, { signal, sequence }) {
  const { name, unit, values } = SIGNALS[signal];
  const layer = { name, kind: "release", values: frame.of(values.row(sequence)) };
  plot.draw(`Signal: ${name}`, frame, [layer], unitText(unit), unitText(unit), 130);
}

/** A chart over time under its heading. It is hidden while it has no layers. */
function timelinePlot(...controls) {
  const [target, heading, legend] = [chart(""), el("h3"), el("div", { class: "legend" })];
  const node = el(
    "div",
    { class: "timeline" },
    el("div", { class: "heading" }, heading, controls, legend),
    target.node,
  );
  const draw = (name, frame, layers, ...axis) => {
    node.hidden = !layers.length;
    show(heading, name);
    target.node.setAttribute("aria-label", name);
    if (layers.length) drawTimeline(target, legend, frame, layers, ...axis);
  };
  return { node, draw };
}

/** Storage at each edge of time. A rule curve judges a period's start, and a ceiling its end. */
function storageLayers(frame, lake, index, series, today, sequence) {
  const atEdges = (values, first = values[0]) => [first, ...values];
  const storage = atEdges(series.storage, lake.start.row()[index]);
  const limit = (name, kind, key, filled) =>
    series[key]?.some(Boolean) && { name, kind, filled, values: frame.at(atEdges(series[key])) };
  const seasons = DATA.operation.season.row();
  const curves = Object.entries(lake.curves).map(([name, table], k) => {
    const bySeason = table.row(index);
    const values = frame.at([...seasons, seasons.at(-1)].map((season) => bySeason[season]));
    return { name: capital(name), kind: `curve curve-${k % 4}`, values };
  });
  return [
    limit("Dead storage", "dead", "dead_storage", true),
    frame.averaged && {
      name: "8 years in 10",
      kind: "water",
      values: frame.at(storage, quantile(0.9)),
      floor: frame.at(storage, quantile(0.1)),
      silent: true,
    },
    limit("Capacity", "capacity", "capacity"),
    limit("Ceiling", "ceiling", "ceiling"),
    today && {
      name: "Baseline",
      kind: "today",
      values: frame.at(atEdges(today.series.storage.row(0, sequence), today.start.row()[0])),
    },
    ...(DATA.operation.step === "year" ? [] : curves),
    { name: "Storage", kind: "storage", values: frame.at(storage) },
  ];
}
