// Reasons to trust the front, or not to: the held-out years, the exact reference and convergence.

function evidenceSection() {
  const small = [DATA.convergence && convergenceCard(), DATA.reference && referenceCard()].filter(Boolean);
  if (!DATA.heldOut && !small.length) return undefined;
  return section("evidence", "How far to trust it", DATA.heldOut && heldOutCard(), el("div", { class: "pair" }, small));
}

function heldOutCard() {
  const later = DATA.heldOut.values.rows();
  const panels = OBJECTIVES.map((objective, k) => {
    const [target, caption] = [solutionChart(`${objectiveName(k)} in the held-out years`), note()];
    const domain = padded(extent([...EXTENTS[k], ...later.map((point) => point[k])]));
    const unit = unitText(objective.unit);
    views.push(() => {
      const axis = (years) => ({ domain, title: withUnit(years, unit), better: direction(objective) });
      const { x, y } = drawAxes(target, 250, axis("Search years"), axis("Held-out years"));
      draw(
        target,
        line(
          "guide",
          domain.map((value) => [x(value), y(value)]),
        ),
      );
      drawSolutions(target, (row) => [x(POINTS[row][k]), y(later[row][k])]);
      const [before, after] = [POINTS, later].map((points) => objectiveValue(k, points[choice.selected][k]));
      show(caption, el("b", {}, objectiveName(k)), `: ${before} in the search, ${after} ${unit} held out`);
    });
    return el("div", {}, caption, target.node);
  });
  const text =
    `The search never saw the last ${counted(Math.round(DATA.heldOut.years), "year")}. ` +
    "On the dashed line, a solution does the same in them. " +
    "Wetter or drier years move all points together, and so does a total over fewer years.";
  return card("Held-out years", note(text), el("div", { class: "panels" }, panels));
}

function convergenceCard() {
  const { seeds } = DATA.convergence;
  const [evaluations, [low, median, high]] = [DATA.convergence.evaluations.row(), DATA.convergence.spread.rows()];
  const [target, single] = [chart("Convergence"), OBJECTIVES.length === 1];
  const factor = single ? 1 : 100;
  const domain = padded(extent([...low, ...high, single ? NaN : 1].map((value) => value * factor)));
  const up = single
    ? { ...objectiveAxis(0), domain }
    : { domain, title: "Hypervolume (%)", better: "higher is better" };
  const redraw = () => {
    const { x, y } = drawAxes(target, 250, { domain: [0, evaluations.at(-1) * 1.02], title: "Evaluations" }, up);
    const places = (values) => values.map((value, n) => [x(evaluations[n]), y(value * factor)]);
    draw(
      target,
      area("water", places(high), places(low)),
      line("storage", places(median)),
      dots("family", places(median)),
    );
  };
  views.push(whenChanged(() => null, redraw));
  const what = single
    ? "The best value so far."
    : "The space that a seed's front covered, as a share of the final front's.";
  const counts = seeds < DATA.run.seeds ? `the first ${fixed(seeds, 0)} seeds` : counted(seeds, "seed");
  const spread = seeds > 1 ? `The line is the median of ${counts}, and the band their range.` : "One seed was run.";
  return card(
    "Convergence",
    note(`${what} ${spread} If it still improves at the end, search for longer.`),
    target.node,
  );
}

function referenceCard() {
  const { method, resolution, best, covered } = DATA.reference;
  const rows = OBJECTIVES.map(({ maximize }, k) => {
    const [own, possible] = [EXTENTS[k][Number(maximize)], best.row()[k]];
    const gap = maximize ? possible - own : own - possible;
    return [objectiveTitle(k), ...[own, possible, gap].map((value) => objectiveValue(k, value))];
  });
  return card(
    "Against perfect foresight",
    note("The best that could be done with every inflow known ahead. ", `Found by ${method}: ${resolution}.`),
    covered !== null &&
      el("p", {}, "This front covers ", el("b", {}, `${fixed(covered * 100, 1)}%`), " of its hypervolume."),
    el("div", { class: "sheet" }, table(["Best value", "This run", "Foresight", "Gap"], rows)),
  );
}
