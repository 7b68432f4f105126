// The map of the basin, from which a node is chosen. Each node and each of its demands and links has a row of its own,
// so that no name can cover another. Rivers run down the rows, and all other links run in lanes to their left.

const [NODE_ROW, DETAIL_ROW, BRANCH_WIDTH, LANE_WIDTH, ALL_LANES_WIDTH] = [30, 19, 18, 10, 70];
const LINK_NAMES = { river: "River", transfer: "Transfer", pump: "Pump", return: "Return flow", seepage: "Seepage" };
const NODE_SHAPES = {
  reservoir: "m-9 -7h18l-9 16z",
  junction: "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0",
  use: "m-3.5 -3.5h7v7h-7z",
};
const nodeMark = (kind, place) => path(`mark ${kind}`, `M${xy(place)}${NODE_SHAPES[kind]}`);

/** The nodes with each river's tributaries before it. The longest keeps its column, and the others branch right. */
function riverOrder({ nodes, links }) {
  const rivers = new Map();
  const outletOf = (k) => (rivers.has(k) ? outletOf(rivers.get(k).target) : k);
  // A river that closes a loop is left to the lanes.
  for (const link of links) {
    if (link.kind === "river" && outletOf(link.target) !== link.source) rivers.set(link.source, link);
  }
  const feeders = nodes.map((_, k) => [...rivers.keys()].filter((source) => rivers.get(source).target === k));
  const size = (k) => 1 + sum(feeders[k].map(size));
  const largestFirst = (group) => [...group].sort((a, b) => size(b) - size(a));
  const placed = (k, column) => [
    ...largestFirst(feeders[k]).flatMap((feeder, n) => placed(feeder, column + Math.min(n, 1))),
    { k, column, river: rivers.get(k) },
  ];
  return largestFirst(range(nodes.length).filter((k) => !rivers.has(k))).flatMap((k) => placed(k, 0));
}

/** Give each node its rows: `y` is the middle of its own, and each of its `details` has a `y` too. */
function mapRows(network) {
  let top = 0;
  return riverOrder(network).map((node) => {
    const others = network.links.filter((link) => link.source === node.k && link !== node.river);
    const parts = [
      ...network.nodes[node.k].demands.map((demand) => ({ demand })),
      ...[...others, ...(node.river?.reach ? [node.river] : [])].map((link) => ({ link })),
    ];
    const details = parts.map((part, n) => ({ ...part, y: top + NODE_ROW + (n + 0.5) * DETAIL_ROW }));
    const y = top + NODE_ROW / 2;
    top += NODE_ROW + details.length * DETAIL_ROW;
    return { ...node, y, details, bottom: top };
  });
}

/** Links of one kind to one node share a lane. Short ones take the inner lanes, so that few lines cross. */
function mapLanes(rows, rowOf) {
  const groups = new Map();
  for (const row of rows) {
    for (const { link, y } of row.details.filter(({ link }) => link && link !== row.river)) {
      const key = `${link.kind} ${link.target}`;
      if (!groups.has(key)) groups.set(key, { kind: link.kind, target: rowOf.get(link.target), starts: [] });
      groups.get(key).starts.push({ row, y });
    }
  }
  const routes = [...groups.values()].map((group) => {
    const [from, to] = extent([group.target.y, ...group.starts.map(({ y }) => y)]);
    return { ...group, from, to };
  });
  routes.sort((a, b) => a.to - a.from - (b.to - b.from));
  for (const route of routes) {
    const taken = routes.filter(({ from, to }) => from <= route.to && route.from <= to).map(({ lane }) => lane);
    route.lane = range(routes.length).find((lane) => !taken.includes(lane));
  }
  return routes;
}

function mapPicture(network, rows) {
  const rowOf = new Map(rows.map((row) => [row.k, row]));
  const routes = mapLanes(rows, rowOf);
  const lanes = Math.max(0, ...routes.map(({ lane }) => lane + 1));
  const apart = Math.min(LANE_WIDTH, ALL_LANES_WIDTH / lanes);
  const left = 14 + (lanes && lanes * apart + 8);
  const x = ({ column }) => left + column * BRANCH_WIDTH;
  const width = Math.max(...rows.map(x)) + 22;
  const river = (row) => {
    const below = rowOf.get(row.river.target);
    const bend = `V${row.bottom - 10}Q${x(row)} ${row.bottom} ${x(below)} ${row.bottom + 4}`;
    return path("line link river", `M${x(row)} ${row.y}${x(row) === x(below) ? "" : bend}V${below.y}`);
  };
  const stem = (row) => row.details.length && path("line stem", `M${x(row)} ${row.y}V${row.details.at(-1).y}`);
  const uses = (row) =>
    row.details
      .filter((detail) => "demand" in detail)
      .map(({ y }) => [path("line stem", `M${x(row)} ${y}H${width - 6}`), nodeMark("use", [width - 6, y])]);
  const routed = (route) => {
    const { kind, target, starts, lane, from, to } = route;
    // Arrivals lie side by side: those from above on top, and the inner lanes furthest from the middle.
    const side = (each) => (each.from < target.y ? -1 : 1) * (lanes - each.lane);
    const arrivals = routes.filter((each) => each.target === target).sort((a, b) => side(a) - side(b));
    const end = target.y + (arrivals.indexOf(route) - (arrivals.length - 1) / 2) * Math.min(8, 20 / arrivals.length);
    const [across, tip] = [left - 22 - lane * apart, x(target) - 9];
    const [top, bottom] = [from, to].map((y) => (y === target.y ? end : y));
    const branches = starts.map(({ row, y }) => `M${x(row)} ${y}H${across}`).join("");
    return [
      path(`line link ${kind}`, `${branches}M${across} ${top}V${bottom}M${across} ${end}H${tip - 5}`),
      path(`arrow ${kind}`, `M${tip} ${end}l-7 -3.5v7z`),
      starts.map(({ row, y }) => svg("circle", { class: `arrow ${kind}`, cx: x(row), cy: y, r: 3 })),
    ];
  };
  return svg(
    "svg",
    { width, height: rows.at(-1).bottom, "aria-hidden": true },
    rows.map((row) => [row.river ? river(row) : stem(row), uses(row)]),
    routes.map(routed),
    rows.map((row) => nodeMark(network.nodes[row.k].junction ? "junction" : "reservoir", [x(row), row.y])),
  );
}

function detailText({ demand, link }, names, demands) {
  if (!link) return [demand];
  const what = ["transfer", "pump"].includes(link.kind) ? link.name : link.kind;
  const from = link.kind === "return" && demands.length > 1 ? ` from ${link.name}` : "";
  return [`${what} to ${names[link.target]}${from}`, link.reach];
}

/** The map, and a function that marks a node on it. `choose` is called with the place of the node that is picked. */
function basinMap({ network, names }, choose) {
  const rows = mapRows(network);
  const picture = mapPicture(network, rows);
  const inputs = names.map((_, k) => el("input", { type: "radio", name: "node", value: k, onchange: () => choose(k) }));
  const labels = rows.map(({ k, details }) => {
    const lines = details.map((detail) => detailText(detail, names, network.nodes[k].demands));
    return el(
      "label",
      { title: [names[k], ...lines.map((parts) => parts.filter(Boolean).join(": "))].join("\n") },
      inputs[k],
      el("strong", {}, names[k]),
      lines.map(([what, reach]) => el("small", {}, el("span", {}, what), reach && el("i", {}, reach))),
    );
  });
  const list = el("div", { class: "nodes", role: "radiogroup", "aria-label": "The node to show" }, labels, picture);
  const sizes = { indent: picture.getAttribute("width"), "node-row": NODE_ROW, "detail-row": DETAIL_ROW };
  for (const [name, size] of Object.entries(sizes)) list.style.setProperty(`--${name}`, `${size}px`);
  const markKey = (kind, text, exists) =>
    exists && el("span", { class: "key" }, svg("svg", { width: 20, height: 20 }, nodeMark(kind, [10, 10])), text);
  const legend = el(
    "div",
    { class: "legend" },
    markKey("reservoir", "Reservoir", !network.nodes.every((node) => node.junction)),
    markKey(
      "junction",
      "Junction",
      network.nodes.some((node) => node.junction),
    ),
    markKey(
      "use",
      "Demand",
      network.nodes.some((node) => node.demands.length),
    ),
    Object.entries(LINK_NAMES)
      .filter(([kind]) => network.links.some((link) => link.kind === kind))
      .map(([kind, text]) => legendKey("line", `link ${kind}`, text)),
  );
  const heading = el("h3", {}, `The basin: ${counted(names.length, "node")}`);
  const mark = (k) => {
    if (inputs[k].checked) return;
    inputs[k].checked = true;
    list.scrollTop = inputs[k].parentNode.offsetTop - list.clientHeight / 2;
  };
  return { node: el("div", { id: "map", class: "card" }, heading, list, legend), mark };
}
