// CSV files, written by the rules of jaxres.report.tables so that text stays text in a spreadsheet.

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^(\s*[=+\-@]|['\t\r])/.test(value) ? `'${value}` : value;
  return /[,;"\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(name, header, rows) {
  const text = [header, ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  el("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

const fileName = (kind, row) => `${kind}-seed-${SEEDS[row]}-solution-${SOLUTIONS[row]}`;

/** The fewest digits that read back as the same float32. */
const shortestSingle = (value) =>
  range(9)
    .map((k) => Number(value.toPrecision(k + 1)))
    .find((short) => Math.fround(short) === value);

function policyRows(index) {
  const x = DATA.details.x.row(index).map((value) => (DATA.details.x.single ? shortestSingle(value) : value));
  return DATA.details.layout.map(([name, ...places]) => [name, ...places.map((k) => (k === null ? null : x[k]))]);
}

const downloadPolicy = (index) => download(fileName("policy", DETAILED[index]), DATA.details.header, policyRows(index));

function downloadFront() {
  const rows = ROWS.map((row) => [SEEDS[row], SOLUTIONS[row], ...POINTS[row]]);
  download("front", ["seed", "solution", ...OBJECTIVES.map(({ name }) => name)], rows);
}

/** The series as they are drawn, so only to the digits that the page holds. */
function downloadSeries(index, sequence) {
  const { reservoirs, names, dated, step } = DATA.operation;
  const held = (series, ...at) => {
    const decimals = Math.max(0, Math.min(20, -Math.ceil(Math.log10(series.step))));
    return series.row(...at).map((value) => Number(value.toFixed(decimals)));
  };
  const columns = reservoirs.flatMap((lake, k) =>
    Object.entries(lake.series).map(([name, series]) => {
      const what = name === "release" ? "release and withdrawal" : name.endsWith(" transfer") ? name : words(name);
      const heading = `${names.length > 1 ? `${names[k]}.` : ""}${what} (${seriesUnit(name)})`;
      return { heading, values: held(series, index, sequence) };
    }),
  );
  for (const { name, unit, values } of SIGNALS) {
    columns.push({ heading: `signal ${name}${unit && ` (${unit})`}`, values: held(values, sequence) });
  }
  const dateText = (day) =>
    dateOf(day)
      .toISOString()
      .replace("T", " ")
      .slice(0, step === "hour" ? 19 : 10);
  const times = DATA.operation.edges
    .row()
    .slice(0, -1)
    .map((day, n) => (dated ? dateText(day) : n + 1));
  const rows = times.map((time, n) => [time, ...columns.map(({ values }) => values[n])]);
  download(fileName("series", DETAILED[index]), [dated ? "date" : "period", ...columns.map((c) => c.heading)], rows);
}
