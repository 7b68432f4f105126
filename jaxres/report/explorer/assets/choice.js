// What the reader has set, and the compromise that follows. The arithmetic is that of jaxres.pareto, step for step.

const EVEN_WEIGHT = 50;
const USUAL_SIMILAR = 0.02;
const REGRETS = regretsOf(POINTS);
const LATER_REGRETS = LATER && regretsOf(LATER);

function regretsOf(points) {
  const extents = OBJECTIVES.map((_, k) => extent(points.map((point) => point[k])));
  return points.map((point) =>
    point.map((value, k) => {
      const [low, high] = extents[k];
      return Number.isFinite(value) ? (OBJECTIVES[k].maximize ? high - value : value - low) / (high - low || 1) : 1;
    }),
  );
}

const state = {
  weights: OBJECTIVES.map(() => EVEN_WEIGHT),
  method: "l2",
  similar: USUAL_SIMILAR,
  limits: OBJECTIVES.map(() => [-Infinity, Infinity]),
  on: "search",
  holdingUp: false,
  leastShare: 0,
  picked: DATA.stress?.chosen ?? null,
  hidden: new Set(),
};
// Derived from `state`: shares, allowed, best, family and selected.
const choice = {};
const views = [];

const isAllowed = (row) =>
  state.limits.every(([a, b], k) => a <= POINTS[row][k] && POINTS[row][k] <= b) &&
  (state.on === "search" || FEASIBLE_LATER[row] > 0) &&
  (!state.holdingUp || HOLDS_UP[row]) &&
  (!state.leastShare || SHARES[row] >= state.leastShare - 1e-9);

function decide() {
  const weights = sum(state.weights) ? state.weights : state.weights.map(() => 1);
  const shares = weights.map((weight) => weight / sum(weights));
  const score =
    state.method === "l2"
      ? (regrets) => sum(regrets.map((regret, k) => regret * regret * shares[k]))
      : (regrets) => Math.max(...regrets.map((regret, k) => regret * shares[k]));
  const scores = (state.on === "search" ? REGRETS : LATER_REGRETS).map(score);
  const allowed = ROWS.filter(isAllowed);
  const best = least(allowed, (row) => scores[row]);
  const family = state.method === "l2" ? allowed.filter((row) => scores[row] <= scores[best] + state.similar) : [];
  Object.assign(choice, { shares, allowed, best, family, selected: state.picked ?? best ?? choice.selected ?? 0 });
}

function update(changes = {}) {
  Object.assign(state, changes);
  decide();
  for (const view of views) view();
}

/** A change of priorities, after which the selection follows the compromise again. */
const prefer = (changes) => update({ ...changes, picked: null });
const pick = (row) => update({ picked: row });
const isLimited = () => state.limits.flat().some(Number.isFinite);
const excludesSome = () => choice.allowed.length < ROWS.length;
const setLimits = (k, ends) => prefer({ limits: state.limits.map((old, j) => (j === k ? ends : old)) });
const clearLimits = () => prefer({ limits: OBJECTIVES.map(() => [-Infinity, Infinity]) });

/** Move the selection among the allowed solutions, which are in order of the first objective. */
function stepSelection(steps) {
  const ahead = choice.allowed.filter((row) => (row - choice.selected) * steps > 0);
  if (steps < 0) ahead.reverse();
  if (ahead.length) pick(ahead[Math.min(Math.abs(steps), ahead.length) - 1]);
}

/** A view that is drawn again only if the page's width, or one of `depends()`, has changed. */
function whenChanged(depends, redraw) {
  let before;
  return () => {
    const now = JSON.stringify([document.body.clientWidth, depends()]);
    if (now !== before) redraw();
    before = now;
  };
}

/**
 * A view of charts of the solutions. While the same solutions are allowed, only the marks of the choice are drawn again,
 * which keeps a slider quick on a front of thousands.
 */
function solutionView(targets, redraw) {
  const depends = () => [state.limits, state.on, state.holdingUp, state.leastShare, [...state.hidden]];
  const whole = whenChanged(depends, redraw);
  return () => {
    whole();
    for (const target of targets) if (target.node.offsetParent) target.drawChoice();
  };
}
