// The front in three objectives, in a box that can be turned.

const TILT = 0.38;

function drawCube(target, shown, turn, height) {
  const width = target.resize(height);
  const [size, angle] = [Math.min(width - 130, height - 60) / 1.45, (turn * Math.PI) / 180];
  const depth = ([a, b]) => a * Math.sin(angle) + b * Math.cos(angle);
  const project = ([a, b, c]) => [
    width / 2 + 12 + size * (a * Math.cos(angle) - b * Math.sin(angle)),
    (height - 50) / 2 - size * (c * Math.cos(TILT) + depth([a, b]) * Math.sin(TILT)),
  ];
  const domains = shown.map(objectiveDomain);
  const scales = domains.map((domain) => scale(domain, [-0.5, 0.5]));
  const floor = [
    [-0.5, -0.5],
    [0.5, -0.5],
    [0.5, 0.5],
    [-0.5, 0.5],
  ];
  const near = least(floor, depth);
  const side = least(floor, (corner) => project([...corner, 0])[0]);
  // Each axis runs along an edge in front, and its grid lines cross the floor or the walls behind.
  const edges = [(v) => [v, near[1], -0.5], (v) => [near[0], v, -0.5], (v) => [...side, v]];
  const grids = [
    (v) => [edges[0](v), [v, -near[1], -0.5], [v, -near[1], 0.5]],
    (v) => [edges[1](v), [-near[0], v, -0.5], [-near[0], v, 0.5]],
    (v) => [
      [near[0], -near[1], v],
      [-near[0], -near[1], v],
      [-near[0], near[1], v],
    ],
  ];
  shown.forEach((k, axis) => {
    const [middleX, middleY] = project(edges[axis](0));
    const onLeft = axis === 2 || middleX < project([0, 0, 0])[0];
    const marks = ticks(domains[axis], size / 70).map(([value, text]) => {
      const at = scales[axis](value);
      const [x, y] = project(edges[axis](at));
      const look = { class: "tick", "text-anchor": onLeft ? "end" : "start" };
      return [
        line("grid", grids[axis](at).map(project)),
        label(text, x + (onLeft ? -5 : 5), y + (axis < 2 ? 13 : 0), look),
      ];
    });
    const lines = [...wrapped(objectiveTitle(k), axis < 2 ? width / 2 - 10 : height - 60, 2), direction(OBJECTIVES[k])];
    const half = Math.max(...lines.map(textWidth)) / 2;
    const under = Math.max(half, Math.min(width - half, middleX + (onLeft ? -half - 10 : half + 10)));
    const title =
      axis < 2
        ? label(lines, under, Math.min(middleY + size * 0.12 + 34, height - lines.length * LINE_HEIGHT + 10))
        : label(lines, -middleY, Math.max(12, middleX - 48 - lines.length * LINE_HEIGHT), { transform: "rotate(-90)" });
    const frame = [-0.5, 0.5].map((at) => line("grid", grids[axis](at).map(project)));
    draw(
      target,
      frame,
      marks,
      line(
        "axis",
        [-0.5, 0.5].map((at) => project(edges[axis](at))),
      ),
      title,
    );
  });
  const inBox = (point) => shown.map((k, axis) => scales[axis](point[k]));
  const [a, b, c] = inBox(POINTS[choice.selected]);
  draw(target, line("guide", [[a, b, c], [a, b, -0.5], edges[0](a), [a, b, -0.5], edges[1](b)].map(project)));
  drawFront(target, (point) => project(inBox(point)));
}

/** Call `turnBy(degrees)` as the pointer drags across the chart. */
function turnOnDrag(target, turnBy) {
  let last;
  target.node.classList.add("turning");
  target.node.addEventListener("pointerdown", (event) => ([last, target.dragged] = [event.clientX, false]));
  target.node.addEventListener("pointermove", (event) => {
    if (!event.buttons || last === undefined || Math.abs(event.clientX - last) < 4) return;
    target.node.setPointerCapture(event.pointerId);
    target.dragged = true;
    turnBy((event.clientX - last) / 2);
    last = event.clientX;
  });
}
