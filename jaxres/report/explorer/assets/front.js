// The run's front.

const OBJECTIVES = DATA.objectives;
const POINTS = DATA.front.values.rows();
const SEEDS = DATA.front.seed.row();
const SOLUTIONS = DATA.front.solution.row();
const ROWS = range(POINTS.length);
const EXTENTS = OBJECTIVES.map((_, k) => extent(POINTS.map((point) => point[k])));
const BASELINE = DATA.baseline?.objectives;
// The details that an earlier release kept in a folder have no units, network or signals.
const UNITS = DATA.operation?.units ?? { volume: "hm3", energy: "GWh" };
const SIGNALS = DATA.operation?.signals ?? [];
const HAS_CHOICE = POINTS.length > 1;
const MANY_OBJECTIVES = OBJECTIVES.length > 4;
const LATER = DATA.heldOut?.values.rows();
const FEASIBLE_LATER = DATA.heldOut?.feasible.row();
const SLIPPED = DATA.heldOut?.slipped.rows();
const HOLDS_UP = DATA.heldOut && ROWS.map((row) => FEASIBLE_LATER[row] > 0 && !sum(SLIPPED[row]));
const SHARES = DATA.stress?.share.row();
