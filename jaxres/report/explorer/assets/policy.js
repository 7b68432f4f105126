// The selected solution's decisions, and the commands that lead back to it.

const MOST_POLICY_ROWS = 500;
const ROWS_IN_SIGHT = 15;

function policySection() {
  const { header, layout, shown = header.map((name) => [name, 1]) } = DATA.details;
  const inStudyUnits = (row) => row.map((cell, k) => (k && cell !== null ? cell / shown[k][1] : cell));
  const [title, standIn, commands] = [el("span"), el("div"), el("pre", { id: "commands" })];
  const body = el("div", { class: "sheet", tabindex: 0, role: "group", "aria-label": "The decisions" });
  const redraw = () => {
    show(title, `The ${DATA.operation ? "policy" : "decisions"} of ${solutionName(DETAILED[detailIndex()])}`);
    show(standIn, standInNote());
    show(
      body,
      policyTables(
        shown.map(([name]) => unitText(words(name))),
        policyRows(detailIndex()).map(inStudyUnits),
      ),
    );
  };
  views.push(whenChanged(() => choice.selected, redraw));
  views.push(() =>
    show(commands, [chooseCommand(), CAN_SIMULATE && simulateCommand(choice.selected)].filter(Boolean).join("\n")),
  );
  const rest = layout.length > MOST_POLICY_ROWS ? `the first ${MOST_POLICY_ROWS}, or download them all` : "the rest";
  const cut =
    layout.length > ROWS_IN_SIGHT && note(`The table has ${counted(layout.length, "row")}. Scroll it for ${rest}.`);
  const units =
    shown.some(([, size]) => size !== 1) &&
    note("The download keeps the policy's own units, so that jaxres simulate --policy reads it back.");
  const saves = [
    button("download-policy", `Download the ${DATA.operation ? "policy" : "decisions"} (CSV)`, () =>
      downloadPolicy(detailIndex()),
    ),
    HAS_CHOICE && button("download-front", "Download the front (CSV)", downloadFront),
  ];
  const controls = el("div", { class: "controls" }, saves);
  return section("policy", title, standIn, card(null, body, cut, units, controls, commands));
}

/** Columns that fill the same rows share a table, and those with one value are listed, so that no cell is empty. */
function policyTables(header, rows) {
  const groups = new Map();
  for (const column of range(header.length).slice(1)) {
    const used = rows.flatMap((row, n) => (row[column] === null ? [] : [n]));
    const key = used.join();
    groups.set(key, { used, columns: [...(groups.get(key)?.columns ?? []), column] });
  }
  return [...groups.values()].map(({ used, columns }) => {
    const formats = columns.map((column) => {
      const values = used.map((n) => rows[n][column]);
      const resolution = values.every(Number.isInteger) ? 1 : extent(values.map(Math.abs))[1] / 1000;
      return (n) => number(rows[n][column], resolution);
    });
    if (used.length === 1 && rows[used[0]][0] === "always") {
      return table(
        ["setting", "value"],
        columns.map((column, k) => [header[column], formats[k](used[0])]),
      );
    }
    const lines = used.slice(0, MOST_POLICY_ROWS).map((n) => [rows[n][0], ...formats.map((format) => format(n))]);
    return table([header[0] === "row" ? "" : header[0], ...columns.map((column) => header[column])], lines);
  });
}

function chooseCommand() {
  if (!HAS_CHOICE || isLimited() || state.leastShare || choice.selected !== choice.best) return undefined;
  const weights = sum(state.weights) ? ` --weights ${state.weights.join(",")}` : "";
  const similar = state.similar === USUAL_SIMILAR ? "" : ` --similar ${state.similar}`;
  const method = state.method === "l2" ? similar : " --method tchebycheff";
  const basis = `${state.on === "search" ? "" : " --on validation"}${state.holdingUp ? " --holding-up" : ""}`;
  return `jaxres choose ${shellWord(DATA.run.folder)}${weights}${method}${basis}`;
}
