// The page of a plan: the decision, and how the members of the forecast fare after it.

const VOLUME = unitText(DATA.units.volume);
const FANS = {
  storage: "Storage",
  release: "Release and withdrawals",
  outflow: "Flow below the junction",
  inflow: "Inflow",
};
const LIMITS = {
  storage: [
    ["capacity", "capacity", "Capacity"],
    ["ceiling", "ceiling", "Ceiling"],
    ["dead_storage", "guide", "Dead storage"],
  ],
  release: [["demand", "demand", "Demand"]],
};
// The places in a fan of the two ends of each band, widest first. The median is in the middle.
const BANDS = [
  [0, 6, "All members"],
  [1, 5, "8 in 10"],
  [2, 4, "5 in 10"],
];
const MEDIAN = 3;

const yearOf = (day) => dateOf(day).getUTCFullYear();
const chance = (share) => `${fixed(share > 0 && share < 1 ? Math.min(Math.max(share * 100, 1), 99) : share * 100, 0)}%`;

function periodName(day) {
  if (DATA.step === "month") return `${monthName(day)} ${yearOf(day)}`;
  return `${dayName(day)} ${yearOf(day)}${DATA.step === "hour" ? `, ${dateOf(day).getUTCHours()}:00` : ""}`;
}

function periodTicks(_, count) {
  const starts = DATA.edges.slice(0, -1);
  const stride = Math.ceil(starts.length / Math.max(1, count * (DATA.step === "hour" ? 0.6 : 0.9)));
  return starts.filter((_, n) => n % stride === 0).map((day) => [day, periodName(day)]);
}

const FRAME = { edges: DATA.edges, name: (n) => periodName(DATA.edges[n]), ticks: periodTicks };

function decisionCard() {
  const rows = DATA.decision.map(([name, volume, flow]) =>
    el(
      "div",
      { class: "score" },
      el("span", {}, name),
      el("span", {}, el("b", {}, number(volume, Math.abs(volume) / 1000)), ` ${VOLUME}`),
      el("small"),
      el("small", {}, `${number(flow)} ${unitText(DATA.units.flow)} on average`),
    ),
  );
  const title = el("h3", { id: "selected" }, DATA.step === "month" ? FRAME.name(0) : `From ${FRAME.name(0)}`);
  const text =
    "It is the same whichever member comes true, unless the lake runs empty or overflows. " +
    "Plan again in the next period.";
  return card(null, el("div", {}, el("p", { class: "role" }, "The decision"), title), rows, note(text));
}

function chanceTiles() {
  const tile = (name, when, share) =>
    el(
      "div",
      { class: "tile" },
      el("span", {}, `Chance of ${name}`),
      el("b", {}, chance(share)),
      el("small", {}, when),
    );
  const tiles = el(
    "div",
    { id: "chances", class: "tiles" },
    Object.entries(DATA.chances).map(([name, shares]) => [
      tile(name, "In the coming period", shares["first period"]),
      tile(name, "At some time in the forecast", shares["any period"]),
    ]),
  );
  tiles.style.setProperty("--columns", 4);
  return tiles;
}

function fanLayers(node, name) {
  const fan = node.fans[name];
  const bands = BANDS.map(([low, high, text], k) => ({
    name: text,
    kind: `fan-${k}`,
    values: fan[high],
    floor: fan[low],
    isRange: true,
  }));
  const limits = (LIMITS[name] ?? []).filter(([key]) => node.limits[key]);
  return [
    ...(DATA.members > 1 ? bands : []),
    ...limits.map(([key, kind, text]) => ({ name: text, kind, values: node.limits[key] })),
    { name: DATA.members > 1 ? "Median" : "Plan", kind: "storage", values: fan[MEDIAN] },
  ];
}

function drawNode(holder, node) {
  const fans = Object.keys(node.fans).map((name) => [name, FANS[name], VOLUME, fanLayers(node, name), 230]);
  const chances = Object.entries(node.chances).map(([name, shares]) => {
    const layer = { name: "Members", kind: name, values: shares.map((share) => share * 100), filled: true };
    const whole = { name: "All members", kind: "guide", values: shares.map(() => 100), silent: true };
    return [name, `Chance of ${name}`, "%", [layer, whole], 140];
  });
  const plots = [...fans, ...chances].map(([name, title, unit, layers, height]) => {
    const [target, legend] = [chart(title, { id: name }), el("div", { class: "legend" })];
    const heading = el("div", { class: "heading" }, el("h3", {}, title), unit !== "%" && legend);
    return {
      node: el("div", { class: "timeline" }, heading, target.node),
      draw: () => drawTimeline(target, legend, FRAME, layers, unit, unit, height),
    };
  });
  show(
    holder,
    plots.map((plot) => plot.node),
  );
  for (const plot of plots) plot.draw();
}

function objectivesCard() {
  const rows = DATA.objectives.map(({ name, unit, weight, mean, spread }) => {
    // One resolution for a row, so that what a solver leaves of a zero reads as zero.
    const shown = (value) => number(value, Math.max(...[mean, ...spread].map(Math.abs)) / 100);
    return [withUnit(words(name), unit), chance(weight), shown(mean), spread.map(shown).join(" to ")];
  });
  return card("The objectives over the forecast", table(["", "Weight", "Mean", "8 in 10 members"], rows));
}

function start() {
  const place = (id, ...children) => show(document.getElementById(id), children);
  const holder = el("div");
  let shown = Math.max(
    0,
    DATA.nodes.findIndex((node) => node.fans.storage),
  );
  const redraw = (index = shown) => drawNode(holder, DATA.nodes[(shown = index)]);
  const names = DATA.nodes.map(({ name }, k) => [k, name]);
  const periods = counted(DATA.edges.length - 1, "period");
  place("description", DATA.run.description);
  place("summary", `A plan for ${counted(DATA.members, "member")} over ${periods} of ${oneStep(DATA.step)}`);
  place("notices", noticeBoxes(DATA.warnings, DATA.notices));
  place("panel", decisionCard());
  place(
    "sections",
    section(
      "outlook",
      "What may follow",
      chanceTiles(),
      note(
        "A chance is a share of the members. After the first period each member is planned as if its inflows were ",
        "known, so real operation will do somewhat worse. A shortage includes rationing that the plan chooses.",
      ),
      card(null, names.length > 1 && chooser("node", "Node", names, shown, redraw), holder),
      objectivesCard(),
    ),
  );
  redraw();
  whenResized(redraw);
}

start();
