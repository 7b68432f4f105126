// The page's data, as Python packed it.

const ARRAY_TYPES = { f4: Float32Array, f8: Float64Array, i4: Int32Array, u2: Uint16Array };

/** A packed array. `row(i, j)` gives the numbers along its last axis; an axis of length 1 serves every index. */
function unpack({ packed, shape, data, zero = 0, step = 1 }) {
  const text = atob(data);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stored = new ARRAY_TYPES[packed](bytes.buffer);
  const width = shape.at(-1);
  const row = (...index) => {
    const first = width * index.reduce((at, i, axis) => at * shape[axis] + Math.min(i, shape[axis] - 1), 0);
    return Array.from(stored.subarray(first, first + width), (value) => (value - zero) * step);
  };
  return { row, rows: () => range(shape[0]).map((i) => row(i)), step, single: packed === "f4" };
}

const range = (count) => Array.from({ length: count }, (_, k) => k);
const sum = (values) => values.reduce((total, value) => total + value, 0);

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

/** The first of `items` whose `measure` is least. */
function least(items, measure) {
  let [found, record] = [undefined, Infinity];
  for (const item of items) {
    const value = measure(item);
    if (value < record) [found, record] = [item, value];
  }
  return found;
}

const DATA = JSON.parse(document.getElementById("data").textContent, (_, value) =>
  value?.packed && value.shape ? unpack(value) : value,
);
