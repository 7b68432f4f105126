// The stress test: every solution's robustness, and a map of where the selected one fails.

const MOST_LABELLED_CELLS = 10;

function stressSection() {
  const { requirements, heldOut, notices: remarks } = DATA.stress;
  const years = heldOut ? "the held-out years" : "the years of the search";
  const text = `Each scenario changes ${years} by three factors. A solution holds in it if it meets all of these:`;
  const list = el(
    "ol",
    { id: "requirements" },
    requirements.map((requirement) => el("li", {}, unitText(requirement))),
  );
  return section(
    "stress",
    "The stress test",
    card(null, note(text), list, noticeBoxes([], remarks)),
    robustnessCard(),
    failureCard(),
  );
}

function robustnessCard() {
  const [target, regrets] = [solutionChart("Share of scenarios against regret"), DATA.stress.regret.row()];
  const least = el("b");
  const demanding = slider({ id: "least-share", max: 100, value: 0 }, (share) => prefer({ leastShare: share / 100 }));
  const across = { domain: padded([0, 100], 0.02), title: "Scenarios that hold (%)", better: "higher is better" };
  const up = { domain: padded(extent(regrets)), title: "Regret", better: "lower is better" };
  views.push(
    solutionView([target], () => {
      const { x, y } = drawAxes(target, 260, across, up);
      drawSolutions(target, (row) => [x(100 * SHARES[row]), y(regrets[row])]);
      show(least, `${fixed(state.leastShare * 100, 0)}%`);
    }),
  );
  const text =
    "Regret is how far a solution can fall behind: 0 if it is the best in every objective and every scenario, " +
    "and 1 if somewhere it is the worst.";
  const field = el("label", { class: "field grow" }, "Choose among those that hold in at least", demanding, least);
  return card("Robustness of every solution", note(text), target.node, el("div", { class: "controls" }, field));
}

function failureCard() {
  const { inflow, flood, demand } = DATA.stress.levels;
  const [title, panels] = [el("span", { id: "holds" }), flood.map((factor) => chart(`Floods × ${factor}`))];
  const redraw = () => {
    const failures = DATA.stress.failures.row(choice.selected);
    const held = `${fixed(failures.filter((bits) => !bits).length, 0)} of ${counted(failures.length, "scenario")}`;
    show(title, `${capital(solutionName(choice.selected))} holds in ${held}`);
    panels.forEach((target, k) =>
      drawFailures(target, flood[k], (i, j) => failures[(i * flood.length + k) * demand.length + j]),
    );
  };
  const maps = panels.map((target, k) => el("div", {}, note(el("b", {}, `Floods × ${flood[k]}`)), target.node));
  views.push(whenChanged(() => choice.selected, redraw));
  const numbered = Math.max(inflow.length, demand.length) <= MOST_LABELLED_CELLS ? ", with what it fails by number" : "";
  const legend = [legendKey("area", "holds", "Holds"), legendKey("area", "fails", `Fails${numbered}`)];
  return card(title, el("div", { class: "legend" }, legend), el("div", { class: "panels maps" }, maps));
}

/** A cell for each factor of inflow and of demand. `failed(i, j)` has a bit for each requirement that fails. */
function drawFailures(target, flood, failed) {
  const { inflow, demand } = DATA.stress.levels;
  const axis = (levels, title) => ({
    domain: [-0.5, levels.length - 0.5],
    title,
    ticks: (_, room) =>
      [...levels.entries()]
        .filter(([n]) => n % Math.ceil(levels.length / (2 * room + 1)) === 0)
        .map(([n, level]) => [n, `${level}`]),
  });
  const { x, y } = drawAxes(target, 220, axis(inflow, "Inflow factor"), axis(demand, "Demand factor"));
  const broken = (i, j) => range(DATA.stress.requirements.length).filter((k) => (failed(i, j) >> k) & 1);
  const labelled = Math.max(inflow.length, demand.length) <= MOST_LABELLED_CELLS;
  const [width, height] = [x(1) - x(0), y(0) - y(1)];
  const cell = (i, j) => [
    svg("rect", { class: `cell ${failed(i, j) ? "fails" : "holds"}`, x: x(i - 0.5), y: y(j + 0.5), width, height }),
    labelled && failed(i, j) > 0 && label(`${broken(i, j).map((k) => k + 1)}`, x(i), y(j) + 4, { class: "on-dark" }),
  ];
  draw(
    target,
    inflow.map((_, i) => demand.map((_, j) => cell(i, j))),
  );
  target.node.onpointermove = (event) => {
    const [i, j] = target.pointer(event).map((position, k) => Math.round([x, y][k].invert(position)));
    if (!(i in inflow && j in demand)) return showTooltip();
    const faults = broken(i, j).map((k) => `Fails: ${unitText(DATA.stress.requirements[k])}`);
    const scenario = `Inflow × ${inflow[i]}, floods × ${flood}, demand × ${demand[j]}`;
    return showTooltip(event, [scenario, ...(faults.length ? faults : ["Holds"])]);
  };
}
