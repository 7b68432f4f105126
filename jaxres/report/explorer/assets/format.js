// Numbers, units and names as a reader sees them.

const FORMATS = new Map();

function fixed(value, decimals) {
  if (!FORMATS.has(decimals)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
    FORMATS.set(decimals, new Intl.NumberFormat("en-US", digits));
  }
  return FORMATS.get(decimals).format(value).replace("-", "−");
}

/** `value` down to the digit of `resolution`, which by default leaves three significant ones. */
function number(value, resolution = Math.abs(value) / 100) {
  if (!Number.isFinite(value)) return "n/a";
  if (!resolution) return value ? number(value) : "0";
  const decimals = Math.max(0, -Math.floor(Math.log10(resolution) + 1e-9));
  if (decimals <= 6 && Math.abs(value) < 1e10) return fixed(value, decimals);
  if (!value) return "0";
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(resolution));
  return value.toExponential(Math.min(Math.max(digits, 0), 6)).replace("-", "−");
}

/** An objective's value, with enough digits to tell neighbours on the front apart. */
function objectiveValue(k, value) {
  const [low, high] = EXTENTS[k];
  const size = Math.max(Math.abs(low), Math.abs(high)) || Math.abs(value);
  return number(value, high > low ? Math.max((high - low) / 200, size / 1e5) : size / 1e4);
}

/** A share, which reads 100% only if it is whole. */
const percent = (share) => `${fixed(share < 1 - 1e-6 ? Math.min(share * 100, 99.9) : share * 100, 1)}%`;
const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
const words = (name) => name.replaceAll("_", " ");
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const unitText = (unit) =>
  unit
    .replace(/\((\w+)\)(?=\^)/g, "$1")
    .replace(/m3\b/g, "m³")
    .replace(/m2\b/g, "m²")
    .replace(/\^2\b/g, "²");
const withUnit = (name, unit) => (unit ? `${name} (${unitText(unit)})` : name);
const direction = ({ maximize }) => `${maximize ? "higher" : "lower"} is better`;
const objectiveName = (k) => words(OBJECTIVES[k].name);
const objectiveTitle = (k) => withUnit(objectiveName(k), OBJECTIVES[k].unit);
const solutionName = (row) => `${DATA.run.seedsPlanned > 1 ? `seed ${SEEDS[row]}, ` : ""}solution ${SOLUTIONS[row]}`;
const pointLines = (point) =>
  OBJECTIVES.map(({ unit }, k) => `${objectiveName(k)}: ${objectiveValue(k, point[k])} ${unitText(unit)}`);

function shellWord(text) {
  const word = text.startsWith("-") ? `./${text}` : text;
  return /^[\w.\/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The folder of a model that was built in Python holds no model for the command to run. */
const CAN_SIMULATE = Boolean(DATA.operation) && DATA.run.holdsStudy;
const simulateCommand = (row) =>
  `jaxres simulate ${shellWord(DATA.run.folder)} --seed ${SEEDS[row]} --solution ${SOLUTIONS[row]}`;
