// Reasons to trust the front, or not to: the held-out years, the exact reference and convergence.

function evidenceSection() {
  const small = [DATA.convergence && convergenceCard(), DATA.reference && referenceCard()].filter(Boolean);
  if (!DATA.heldOut && !small.length) return undefined;
  return section("evidence", "How far to trust it", DATA.heldOut && heldOutCard(), el("div", { class: "pair" }, small));
}

function heldOutCard() {
  const { inflows, unseen, carriedOver, mostSlip } = DATA.heldOut;
  const later = unseen ? "Unseen" : "Driest";
  const panels = OBJECTIVES.map((objective, k) => {
    const [target, caption] = [solutionChart(`${objectiveName(k)} in ${inflows}`), note()];
    const domain = padded(extent([...EXTENTS[k], ...LATER.map((point) => point[k])]));
    const [unit, kept] = [unitText(objective.unit), carriedOver.row()[k]];
    const redraw = () => {
      const axis = (years) => ({ domain, title: withUnit(years, unit), better: direction(objective) });
      const { x, y } = drawAxes(target, 250, axis("Searched"), axis(later));
      const placeOf = (row) => [x(POINTS[row][k]), y(LATER[row][k])];
      draw(
        target,
        line(
          "guide",
          domain.map((value) => [x(value), y(value)]),
        ),
      );
      drawSolutions(target, placeOf);
      draw(target, dots("slipped", choice.allowed.filter((row) => !HOLDS_UP[row]).map(placeOf)));
    };
    views.push(solutionView([target], redraw), () => {
      const [before, after] = [POINTS, LATER].map((points) => objectiveValue(k, points[choice.selected][k]));
      show(caption, el("b", {}, objectiveName(k)), `: ${before} in the search, ${after} ${unit} ${later.toLowerCase()}`);
    });
    const carried = Number.isFinite(kept) ? `${fixed(kept * 100, 0)}% of its ranking carries over.` : "It ranks nothing.";
    return el("div", {}, caption, el("p", { class: "note carried" }, carried), target.node);
  });
  const text =
    `The front was tried on ${inflows}, which the search ${unseen ? "never saw" : "saw among the others"}. ` +
    "On the dashed line, a solution does the same in them. " +
    "Wetter or drier years move all points together, and so does a total over fewer years. " +
    "A solution does not hold up if it breaks a constraint in them, or if in some objective it falls back by more " +
    `than ${fixed(mostSlip * 100, 0)}% of the front's range.`;
  const count = el("b", { id: "holding-up" }, `${fixed(sum(HOLDS_UP), 0)} of ${counted(ROWS.length, "solution")}`);
  const legend = el("div", { class: "legend" }, legendKey("dots", "slipped", "Does not hold up"));
  return card(el("span", {}, count, ` hold up in ${inflows}`), note(text), legend, el("div", { class: "panels" }, panels));
}

/** What the other inflows say of the selected solution. */
function validationVerdict() {
  const row = choice.selected;
  const slipped = OBJECTIVES.flatMap((_, k) => (SLIPPED[row][k] ? [objectiveName(k)] : []));
  const faults = [!FEASIBLE_LATER[row] && "breaks a constraint", slipped.length && `falls back in ${slipped.join(", ")}`];
  const text = HOLDS_UP[row] ? "It holds up" : `It ${faults.filter(Boolean).join(" and ")}`;
  return el("span", { class: HOLDS_UP[row] ? "better" : "worse" }, `${text} in ${DATA.heldOut.inflows}.`);
}

/** The controls by which the other inflows take part in the choice. */
function validationControls() {
  const { unseen, inflows } = DATA.heldOut;
  const bases = [
    ["search", "Searched"],
    ["validation", unseen ? "Unseen" : "Driest"],
  ];
  const only = el("input", {
    id: "only-holding-up",
    type: "checkbox",
    onchange: ({ target }) => prefer({ holdingUp: target.checked }),
  });
  const warning = `This choice has used up ${inflows}: its results there are no longer an independent test.`;
  const usedUp = el("p", { id: "used-up", class: "notice" }, warning);
  views.push(() => (usedUp.hidden = !unseen || (state.on === "search" && !state.holdingUp)));
  return [
    el("div", { class: "field" }, "Choose on", switcher("on", "Inflows", bases, state.on, (on) => prefer({ on }))),
    el("label", { class: "field" }, only, "Only solutions that hold up"),
    usedUp,
  ];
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
    note(`${what} ${spread} ${DATA.run.convergence || "If it still improves at the end, search for longer."}`),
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
