// The traces of sources: their places, ellipsoids and moments.

// A sphere's points, mapped by the Cholesky factor of `form`, are an ellipsoid's.
function cholesky(form) {
  const root = form.map((row) => row.map(() => 0));
  form.forEach((row, i) => range(i + 1).forEach((j) => {
    const rest = row[j] - root[i].reduce((sum, x, k) => sum + x * root[j][k], 0);
    root[i][j] = i === j ? Math.sqrt(Math.max(rest, 0)) : root[j][j] ? rest / root[j][j] : 0;
  }));
  return root;
}

// In a plane, the outline of its shadow. In space, rings around it.
function ellipsoid(canvas, { at, form }) {
  const root = cholesky(canvas.axes.map((i) => canvas.axes.map((j) => form[i * at.length + j])));
  const circle = range(49).map((k) => [Math.cos((k * Math.PI) / 24), Math.sin((k * Math.PI) / 24)]);
  const rings = canvas.axes.length === 2 ? [circle] : [
    ...[-0.6, 0, 0.6].map((h) => circle.map(([c, s]) => [c * Math.sqrt(1 - h * h), s * Math.sqrt(1 - h * h), h])),
    ...[0, 8, 16].map((k) => circle.map(([c, s]) => [c * circle[k][0], c * circle[k][1], s])),
  ];
  return rings.flatMap((ring) => [...ring.map((unit) => {
    const point = [...at];
    canvas.axes.forEach((k, i) => (point[k] += root[i].reduce((sum, x, j) => sum + x * unit[j], 0)));
    return point;
  }), null]);
}

// `length` is that of an arrow that lies in the canvas.
function arrow(canvas, { at, moment }, length) {
  const norm = Math.hypot(...moment) || 1;
  const along = at.map((_, k) => (canvas.axes.includes(k) ? (moment[k] / norm) * length : 0));
  const point = (share, side, by) => at.map((x, k) => x + share * along[k] + by * side[k]);
  const turned = ([a, b]) => along.map((_, k) => (k === a ? -along[b] : k === b ? along[a] : 0));
  const planes = canvas.axes.length === 2 ? [canvas.axes] : [[0, 1], [0, 2], [1, 2]];
  const tip = point(1, along, 0);
  const barbs = planes.map(turned).flatMap((side) => [point(0.75, side, 0.12), tip, point(0.75, side, -0.12), null]);
  return [at, tip, null, ...barbs];
}

// Those of one inversion, in the order of its table.
function sourcesOf(body, method, row) {
  const { headings, groups } = method.listing, dim = body.dim;
  return groups[row][3].map(([numbers, verdict], place) => {
    const k = method.starts[row] + place, part = (flat, width) => flat && rowOf(flat, k, width);
    const facts = numbers.map((number, column) => `${headings[column]}: ${number.join(" ").trim()}`);
    return {
      at: part(method.position, dim), form: part(method.spread, dim * dim), moment: part(method.moment, dim),
      rival: part(method.rival, dim), strength: method.strength[k], echo: method.echo[k],
      text: [...facts, verdict].map((fact) => plain(fact, 90)).join("<br>"),
    };
  });
}

function sourceTraces(body, canvas, method, sources, truth, span) {
  const found = sources.filter((each) => !each.echo), near = (marks) => marks.filter((m) => canvas.shows(m.at));
  // An arrow's length is in proportion to its moment, down to a quarter of the strongest one's.
  const arrows = (marks) => {
    const size = (m) => Math.hypot(...(m.moment ?? [])), largest = Math.max(...marks.map(size));
    const length = (m) => 0.2 * span * Math.max(size(m) / largest, 0.25);
    return near(marks).filter(size).flatMap((m) => arrow(canvas, m, length(m)));
  };
  const bounded = near(found).filter((each) => each.form?.every(Number.isFinite));
  const mark = (words) => (at) => ({ at, text: `${words}<br>${placeIn(body, at)}` });
  const rivals = found.map((each) => each.rival).filter((at) => at?.every(Number.isFinite));
  const [ink, green] = ["#111111", "#008a45"];
  const spread = method.balls ? "ball" : `95% ${canvas.axes.length === 2 ? "ellipse" : "ellipsoid"}`;
  const traces = [
    markers(canvas, truth.map((each) => mark("true source")(each.at)), "truth", { size: 14, symbol: "circle-open", color: green, line: { width: 2 } }),
    lines(canvas, arrows(truth), "true moment", { color: green, width: 2 }),
    lines(canvas, bounded.flatMap((each) => ellipsoid(canvas, each)), spread, { color: "#7b2d9e", width: 1.5 }),
    lines(canvas, arrows(found), "moment", { color: ink, width: 2 }),
    markers(canvas, rivals.map(mark("rival fit")), "rival fit", { size: 9, symbol: "diamond-open", color: ink }),
    markers(canvas, sources.filter((each) => each.echo), "echo", { size: 7, symbol: "square-open", color: "#5b6572" }),
    markers(canvas, found.filter((each) => each.strength >= 0), "source", { size: 8, color: ink, line: { color: "#ffffff", width: 1 } }),
    markers(canvas, found.filter((each) => each.strength < 0), "sink", { size: 8, color: "#ffffff", line: { color: ink, width: 2 } }),
  ];
  return traces.filter((trace) => trace.x.length);
}
