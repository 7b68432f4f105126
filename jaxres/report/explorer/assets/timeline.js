// Charts over time: a stretch of the record, or the average year.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const STEP_NAMES = { hour: "hour", day: "day", week: "week", "ten-day": "10 days", month: "month", year: "year" };
const TICK_MONTHS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200];
const DAY = 86400000;
const YEAR_DAYS = 365.25;

const dateOf = (day) => new Date(Math.round(day * DAY));
const monthOf = (day) => dateOf(day).getUTCFullYear() * 12 + dateOf(day).getUTCMonth();
const monthName = (day) => MONTHS[dateOf(day).getUTCMonth()];
const dayName = (day) => `${dateOf(day).getUTCDate()} ${monthName(day)}`;
const oneStep = (step) => ({ hour: "an hour", "ten-day": "10 days" })[step] ?? `a ${step}`;
const dayOf = (year, month) => Date.UTC(year, month, 1) / DAY;

/**
 * A frame turns a series into the values that are drawn. `edges` bound its steps, `name(n)` says when step n is,
 * `of(values)` gives a value a step, and `at(values)` one for each edge from a value for each edge of the record.
 */
function recordFrame(first, last) {
  const { step, dated } = DATA.operation;
  const all = DATA.operation.edges.row();
  const edges = all.slice(first, last + 1);
  const yearName = (day) =>
    dated ? `${dateOf(day).getUTCFullYear()}` : `year ${1 + Math.floor((day - all[0] + 2) / YEAR_DAYS)}`;
  const inYear = (text, day) => `${text}${dated ? "" : ","} ${yearName(day)}`;
  const name = (n) => {
    if (step === "year") return capital(yearName(edges[n]));
    if (step === "hour") return `${inYear(dayName(edges[n]), edges[n])}, ${dateOf(edges[n]).getUTCHours()}:00`;
    return inYear(step === "month" ? monthName(edges[n]) : dayName(edges[n]), edges[n]);
  };
  const timeTicks = ([from, to], count) => {
    const days = edges.filter(Number.isInteger);
    const stride = Math.ceil(days.length / count);
    if (to - from < 70) return days.filter((_, n) => n % stride === 0).map((day) => [day, dayName(day)]);
    const rough = ((to - from) / YEAR_DAYS) * (12 / Math.max(count, 2));
    const apart = TICK_MONTHS.find((months) => months >= rough * 0.9) ?? 12 * Math.ceil(rough / 12);
    const origin = dated ? 0 : monthOf(all[0]);
    return range(monthOf(to) - monthOf(from) + 1)
      .map((n) => dayOf(1970, monthOf(from) + n - 1970 * 12))
      .filter((day) => from <= day && day < to && (monthOf(day) - origin) % apart === 0)
      .map((day) => {
        if (apart >= 12) return [day, yearName(day)];
        return [day, (monthOf(day) - origin) % 12 ? monthName(day) : inYear(monthName(day), day)];
      });
  };
  return { edges, name, ticks: timeTicks, of: (v) => v.slice(first, last), at: (v) => v.slice(first, last + 1) };
}

function yearFrame() {
  const days = DATA.operation.edges.row().slice(0, -1);
  const { step } = DATA.operation;
  const count = { hour: 365, day: 365, week: 52, "ten-day": 36, month: 12 }[step];
  const starts = range(count).map((n) => {
    if (step === "month") return dayOf(1970, n);
    return step === "ten-day" ? dayOf(1970, Math.floor(n / 3)) + 10 * (n % 3) : n * Math.floor(365 / count);
  });
  const members = starts.map(() => []);
  days.forEach((day, n) => {
    const place = dayOf(1970, dateOf(day).getUTCMonth()) + dateOf(day).getUTCDate() - 1;
    members[starts.findLastIndex((start) => start <= place)].push(n);
  });
  const mean = (values) => sum(values) / values.length;
  const of = (values, summary = mean) => members.map((steps) => summary(steps.map((n) => values[n])));
  const at = (values, summary) =>
    of(values, summary).flatMap((value, n, all) => (n < count - 1 ? [value] : [value, all[0]]));
  const name = (n) => `${(step === "month" ? monthName : dayName)(starts[n])}, on average`;
  const monthTicks = (_, room) =>
    MONTHS.map((month, m) => [dayOf(1970, m), month]).filter((_, m) => m % (room < 5 ? 2 : 1) === 0);
  return { edges: [...starts, 365], name, ticks: monthTicks, of, at, averaged: true };
}

const quantile = (share) => (values) => [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))];

/** Draw layers of `{name, kind, values, floor?, filled?, isRange?}`, each with a value for every step or for every edge. */
function drawTimeline(target, legend, frame, layers, title, unit, height) {
  const { edges } = frame;
  const [low, high] = extent([0, ...layers.flatMap((layer) => layer.values)]);
  const across = { domain: [edges[0], edges.at(-1)], title: "", ticks: frame.ticks };
  const { x, y } = drawAxes(target, height, across, { domain: [low, high * 1.04 || 1], title, gutter: 34 });
  const places = (values) =>
    values.length === edges.length
      ? values.map((value, n) => [x(edges[n]), y(value)])
      : values.flatMap((value, n) => [
          [x(edges[n]), y(value)],
          [x(edges[n + 1]), y(value)],
        ]);
  const isArea = (layer) => layer.filled || layer.floor;
  draw(
    target,
    layers.map((layer) =>
      isArea(layer)
        ? area(layer.kind, places(layer.values), places(layer.floor ?? layer.values.map(() => 0)))
        : line(layer.kind, places(layer.values)),
    ),
  );
  show(
    legend,
    layers.map((layer) => legendKey(isArea(layer) ? "area" : "line", layer.kind, layer.name)),
  );
  target.node.onpointermove = (event) => {
    const day = x.invert(target.pointer(event)[0]);
    const n = edges.findLastIndex((edge) => edge <= day);
    const told = layers.filter((layer) => !layer.silent);
    const shown = (value) => number(value, high / 1000);
    const reading = ({ name, values, floor, isRange }) =>
      `${name}: ${isRange ? `${shown(floor[n])} to ${shown(values[n])}` : shown(values[n] - (floor?.[n] ?? 0))} ${unit}`;
    showTooltip(event, n >= 0 && n < edges.length - 1 && [frame.name(n), ...told.map(reading)]);
  };
}
