// Baltar & Fontane's plot, from the coordinates that jaxres.pareto gave.

function polygonCard() {
  const target = solutionChart("Polygon plot");
  const [corners, points] = [DATA.polygon.corners.rows(), DATA.polygon.points.rows()];
  // With many objectives the means crowd into the centre, so the dots are spread to fill the polygon.
  const reach = extent(points.map(([a, b]) => Math.hypot(a - 0.5, b - 0.5)))[1];
  const zoom = corners.length > 2 && reach > 0 ? Math.max(1, (0.5 * Math.cos(Math.PI / corners.length)) / reach) : 1;
  views.push(() => {
    const height = 340;
    const width = target.resize(height);
    const size = Math.min(height - 84, width - (corners.length > 3 ? 130 : 60));
    const place = ([a, b], factor = 1) => [
      width / 2 + (a - 0.5) * size * factor,
      height / 2 - (b - 0.5) * size * factor,
    ];
    const outline = corners.map((corner) => place(corner));
    const names = outline.map(([x, y], k) => {
      const side = Math.abs(corners[k][1] - 0.5) < 0.3 ? Math.sign(x - width / 2) : 0;
      const edge = Math.min(x, width - x);
      const lines = wrapped(objectiveName(k), side ? edge - 8 : Math.min(2 * edge, width / 2), 2);
      lines.push(`${side && edge < 80 ? "" : "weight "}${fixed(choice.shares[k] * 100, 0)}%`);
      const rise = (lines.length - 1) * LINE_HEIGHT;
      const top = side ? y + 4 - rise / 2 : corners[k][1] > 0.5 ? y - 14 - rise : y + 22;
      return label(lines, x + side * 8, top, { "text-anchor": ["end", "middle", "start"][side + 1] });
    });
    const spokes = outline.map((corner) => line("grid", [place([0.5, 0.5]), corner]));
    draw(
      target,
      svg("circle", { class: "rim", cx: width / 2, cy: height / 2, r: size / 2 }),
      spokes,
      line("axis", [...outline, outline[0]]),
      names,
    );
    drawSolutions(target, (row) => place(points[row], zoom));
  });
  const enlarged = zoom > 1.05 ? ` Distances from the centre are enlarged ${fixed(zoom, 1)} times.` : "";
  const flat = corners.length === 2 && " With two, the polygon is a line.";
  return card(
    "Polygon",
    note("A solution lies towards the objectives that it serves best.", enlarged, flat),
    target.node,
  );
}
