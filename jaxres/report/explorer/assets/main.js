// The page, put together.

function notices() {
  const { run, front } = DATA;
  const warnings = [
    !POINTS.length && "No candidate had finite objectives, so there is no solution to show.",
    front.violation > 0 &&
      `No feasible solution was found. ` +
        `What is shown breaks the study's constraints least (violation ${number(front.violation)}), ` +
        "and should not be operated.",
    run.status !== "finished" &&
      `This run stopped early, with results for ${fixed(run.seeds, 0)} of ${counted(run.seedsPlanned, "seed")}.`,
  ];
  const remarks = [
    ...run.notices,
    run.nonFinite > 0 && `${fixed(run.nonFinite, 0)} of ${counted(run.evaluations, "evaluation")} were not finite.`,
    POINTS.length < front.size &&
      `To keep this file small, the front is thinned to ` +
        `${fixed(POINTS.length, 0)} of its ${counted(front.size, "solution")}. ` +
        "The compromise is the best of these; jaxres choose looks at them all.",
    DETAILED.length < POINTS.length &&
      `To keep this file small, the details of single solutions are thinned to ` +
        `${fixed(DETAILED.length, 0)} of ${fixed(POINTS.length, 0)}, spread over the front.`,
  ];
  return noticeBoxes(warnings, remarks);
}

function summary() {
  const { algorithm, seeds, evaluations, began } = DATA.run;
  const parts = [counted(DATA.front.size, "solution"), counted(OBJECTIVES.length, "objective")];
  return [...parts, `${algorithm}, ${counted(seeds, "seed")}`, counted(evaluations, "evaluation"), began]
    .filter(Boolean)
    .join(" · ");
}

function aboutSection() {
  const { run } = DATA;
  const rows = [
    ["Algorithm", [run.algorithm, run.note].filter(Boolean).join(". ")],
    ["Generations", fixed(run.generations, 0)],
    ...run.settings.map(([name, value]) => [capital(words(name)), value]),
    ["Computed", `in ${run.precision} on ${run.device}`],
    [
      "Versions",
      Object.entries(run.versions)
        .map((pair) => pair.join(" "))
        .join(", "),
    ],
  ];
  return el("details", { id: "about", class: "card" }, el("summary", {}, "About this run"), table(null, rows));
}

function start() {
  const place = (id, ...children) => show(document.getElementById(id), children);
  const found = POINTS.length > 0;
  document.body.classList.toggle("many", MANY_OBJECTIVES);
  place("description", DATA.run.description);
  place("summary", summary());
  place("notices", notices());
  place("panel", HAS_CHOICE && weightsCard(), found && selectionCard());
  place(
    "sections",
    found && [
      DATA.stress && stressSection(),
      OBJECTIVES.length > 1 && (HAS_CHOICE || BASELINE || DATA.reference) && tradeOffSection(),
      DATA.operation && operationSection(),
      policySection(),
      evidenceSection(),
    ],
    aboutSection(),
  );
  if (!found) return;
  update();
  whenResized(update);
}

start();
