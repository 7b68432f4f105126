// The weights, and the solution that they lead to.

const METHODS = [
  ["l2", "Least squares"],
  ["tchebycheff", "Tchebycheff"],
];
const METHOD_NOTES = {
  l2: "The compromise comes closest to the best of every objective at once.",
  tchebycheff: "The compromise keeps the largest weighted sacrifice as small as it can be.",
};

function weightsCard() {
  const weigh = (k) => (weight) => prefer({ weights: state.weights.map((old, j) => (j === k ? weight : old)) });
  const weights = OBJECTIVES.map((_, k) => ({
    input: slider({ id: `weight-${k}`, min: 0, max: 100, value: EVEN_WEIGHT }, weigh(k)),
    share: el("b"),
  }));
  const explanation = note();
  const familySize = el("b", { id: "family-size" });
  const widen = (value) => update({ similar: value / 1000 });
  const family = sliderRow(
    "Family of near ties",
    familySize,
    slider({ id: "similar", max: 100, value: state.similar * 1000 }, widen),
  );
  views.push(() => {
    weights.forEach(({ input, share }, k) => {
      input.value = state.weights[k];
      share.textContent = `${fixed(choice.shares[k] * 100, 0)}%`;
      input.setAttribute("aria-valuetext", share.textContent);
    });
    show(explanation, sum(state.weights) ? METHOD_NOTES[state.method] : "All weights are zero, so they count alike.");
    show(familySize, fixed(choice.family.length, 0));
    family.hidden = state.method !== "l2";
  });
  const even = button("even", "Reset", () => prefer({ weights: OBJECTIVES.map(() => EVEN_WEIGHT) }));
  return card(
    ["What matters most?", even],
    weights.map(({ input, share }, k) => sliderRow(objectiveName(k), share, input)),
    switcher("method", "Method", METHODS, state.method, (method) => prefer({ method })),
    DATA.heldOut && validationControls(),
    el("details", {}, el("summary", {}, "How the compromise is chosen"), explanation, family),
  );
}

const sliderRow = (name, value, input) =>
  el("div", { class: "weight" }, el("label", { for: input.id }, name), value, input);

function selectionCard() {
  const [role, title, scores, against] = [el("p", { class: "role" }), el("h3", { id: "selected" }), el("div"), note()];
  const [verdict, robust] = [el("p", { id: "verdict", class: "note" }), note()];
  const back = button("back", "Compromise", () => pick(null));
  const steps = [
    button("previous", "Previous", () => stepSelection(-1)),
    button("next", "Next", () => stepSelection(1)),
  ];
  views.push(() => {
    show(role, roleOfSelected());
    show(title, capital(solutionName(choice.selected)));
    show(
      scores,
      OBJECTIVES.map((_, k) => scoreRow(k, POINTS[choice.selected][k])),
    );
    show(
      against,
      BASELINE && `Compared with: ${DATA.baseline.name}${DATA.baseline.feasible ? "" : ", which breaks a constraint"}.`,
    );
    show(verdict, DATA.heldOut && validationVerdict());
    show(robust, SHARES && `It holds in ${fixed(SHARES[choice.selected] * 100, 0)}% of the stress test's scenarios.`);
    back.setAttribute("aria-disabled", choice.best === undefined || choice.selected === choice.best);
  });
  const heading = el("div", { role: "status" }, role, title);
  return card(null, heading, scores, against, verdict, robust, HAS_CHOICE && el("div", { class: "controls" }, steps, back));
}

function roleOfSelected() {
  if (!HAS_CHOICE) return DATA.front.violation > 0 ? "Least infeasible" : "Best found";
  if (choice.best === undefined) return "No solution is within the limits";
  if (choice.selected !== choice.best)
    return choice.allowed.includes(choice.selected) ? "Your pick" : "Outside the limits";
  return excludesSome() ? "Best compromise within the limits" : "Best compromise";
}

function scoreRow(k, value) {
  const objective = OBJECTIVES[k];
  const change = BASELINE && value - BASELINE[k];
  const size = BASELINE && objectiveValue(k, Math.abs(change));
  const better = change > 0 === objective.maximize;
  const verdict = /[1-9]/.test(size) ? `${change > 0 ? "+" : "−"}${size}, ${better ? "better" : "worse"}` : "no change";
  return el(
    "div",
    { class: "score" },
    el("span", {}, objectiveName(k)),
    el("span", {}, el("b", {}, objectiveValue(k, value)), objective.unit && ` ${unitText(objective.unit)}`),
    el("small", {}, direction(objective)),
    el("small", { class: verdict === "no change" ? "" : better ? "better" : "worse" }, BASELINE && verdict),
  );
}
