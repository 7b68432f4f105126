// What each chart of one reservoir's operation shows.

function drawOperation(plots, frame, index, { reservoir, sequence }) {
  const lake = DATA.operation.reservoirs[reservoir];
  const series = Object.fromEntries(Object.entries(lake.series).map(([name, all]) => [name, all.row(index, sequence)]));
  const flow = (name, kind, key, more) => series[key] && { name, kind, values: frame.of(series[key]), ...more };
  const supplied = series.demand && frame.of(series.demand.map((demand, n) => demand - series.shortage[n]));
  const layers = [
    storageLayers(frame, lake, index, series, DATA.baseline?.reservoirs[reservoir], sequence),
    [
      supplied && { name: "Supplied", kind: "water", values: supplied, filled: true },
      flow("Shortage", "shortage", "demand", { floor: supplied }),
      flow("Released and withdrawn", "release", "release"),
      flow("Demand", "demand", "demand"),
    ],
    [flow("Inflow", "water", "inflow", { filled: true }), flow("Spill", "spill", "spill", { filled: true })],
    [flow("Generated", "energy", "energy", { filled: true }), flow("Demand", "demand", "energy_demand")],
  ];
  plots.forEach(({ target, legend, node }, n) => {
    const [drawn, unit] = [layers[n].filter(Boolean), n === 3 ? "GWh" : "hm³"];
    const title = n ? `${unit} per ${STEP_NAMES[DATA.operation.step]}` : unit;
    node.hidden = !drawn.length;
    if (drawn.length) drawTimeline(target, legend, frame, drawn, title, unit, [250, 190, 150, 150][n]);
  });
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
