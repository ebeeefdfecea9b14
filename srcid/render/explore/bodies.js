// The traces of a body: its map in a plane, its surfaces and its sensors.

const AXES = ["x", "y", "z"];
const TISSUES = ["#56b4e9", "#b8a04a", "#8a93a0", "#cc79a7", "#0072b2", "#7a5c3e"]; // none is a source's colour
const pitchOf = (body, k) => (body.high[k] - body.low[k]) / body.shape[k];
const sizeOf = (body) => Math.max(...body.high.map((high, k) => high - body.low[k]));
const middleOf = (body, k, index) => body.low[k] + (index + 0.5) * pitchOf(body, k);
const decimalsOf = (body) => Math.min(20, Math.max(0, 3 - Math.round(Math.log10(sizeOf(body)))));
const placeIn = (body, point) => `(${point.map((x) => x.toFixed(decimalsOf(body))).join(", ")})`;

// A canvas says where a point is drawn. WebGL has single precision, too little for UTM
// coordinates, so a solid far from the origin is drawn from a round point near it.
function solidCanvas(body) {
  const step = 10 ** Math.ceil(Math.log10(sizeOf(body)));
  const origin = body.low.map((low) => (Math.abs(low) > 100 * step ? Math.floor(low / step) * step : 0));
  return { type: "scatter3d", axes: [0, 1, 2], origin, shows: () => true };
}

function flatCanvas(body, normal, layer) {
  const level = body.dim === 3 ? middleOf(body, normal, layer) : 0;
  const shows = (point) => body.dim === 2 || Math.abs(point[normal] - level) <= 0.08 * sizeOf(body);
  const axes = [0, 1, 2].filter((k) => k !== normal);
  return { type: "scatter", axes, origin: [0, 0, 0], shows, normal, layer, level };
}

// A null among the points breaks a line.
function coordinates(canvas, points) {
  const along = (k) => points.map((point) => point && point[k] - canvas.origin[k]);
  return Object.fromEntries(canvas.axes.map((k, place) => [AXES[place], along(k)]));
}

const lines = (canvas, points, name, line, more = {}) => ({
  type: canvas.type, mode: "lines", hoverinfo: "skip", name: plain(name, 24),
  line: { ...line, width: line.width * (canvas.axes.length === 3 ? 2 : 1) },
  ...coordinates(canvas, points), ...more,
});

// Each mark has a place `at`, and a `text` to show on hovering.
function markers(canvas, marks, name, marker) {
  const shown = marks.filter((mark) => canvas.shows(mark.at));
  const size = marker.size * (canvas.axes.length === 3 ? 0.6 : 1);
  return {
    type: canvas.type, mode: "markers", hoverinfo: "text", name, marker: { ...marker, size },
    text: shown.map((mark) => mark.text), cliponaxis: true,
    ...coordinates(canvas, shown.map((mark) => mark.at)),
  };
}

// Rows from the lowest up. `valueOf` takes a source cell's place in a map.
function section(body, flat, valueOf) {
  const [across, up] = flat.axes, strides = [1, body.shape[0], body.shape[0] * body.shape[1]];
  const start = body.dim === 3 ? flat.layer * strides[flat.normal] : 0;
  return range(body.shape[up]).map((j) => range(body.shape[across]).map((i) => {
    const cell = body.voxels[start + i * strides[across] + j * strides[up]];
    return cell < 0 ? null : valueOf(cell);
  }));
}

function onPixels(body, flat, z) {
  const [x, y] = flat.axes;
  return { z, x0: middleOf(body, x, 0), dx: pitchOf(body, x), y0: middleOf(body, y, 0), dy: pitchOf(body, y) };
}

// The same section in space, as two triangles for each pixel.
function sheet(body, flat, solid, z) {
  const [across, up] = flat.axes, width = z[0].length + 1;
  const corners = range(width * (z.length + 1)).map((n) => {
    const point = [flat.level, flat.level, flat.level];
    point[across] = middleOf(body, across, (n % width) - 0.5);
    point[up] = middleOf(body, up, Math.floor(n / width) - 0.5);
    return point;
  });
  const i = [], j = [], k = [], intensity = [];
  z.forEach((row, r) => row.forEach((value, c) => {
    if (value === null) return;
    const n = r * width + c;
    i.push(n, n), j.push(n + 1, n + width + 1), k.push(n + width + 1, n + width);
    intensity.push(value, value);
  }));
  return {
    type: "mesh3d", name: "slice", ...coordinates(solid, corners), i, j, k, intensity, intensitymode: "cell",
    hoverinfo: "skip", showscale: false, showlegend: true, visible: i.length > 0,
    lighting: { ambient: 1, diffuse: 0, specular: 0 },
  };
}

const nodeOf = (body, surface, n) => rowOf(surface.nodes, n, body.dim).map((x, k) => x + body.low[k]);
const tissuesOf = (body) => body.surfaces.filter((surface) => !surface.observed).length;
const surfaceColour = (body, number) =>
  (body.surfaces[number].observed || tissuesOf(body) < 2 ? "#5b6572" : TISSUES[number % TISSUES.length]);

// Where the plane cuts each surface; in 2D, all of it.
function outlines(body, flat) {
  return body.surfaces.map((surface, number) => {
    const points = range(surface.facets.length / body.dim).flatMap((facet) => {
      const corners = rowOf(surface.facets, facet, body.dim).map((n) => nodeOf(body, surface, n));
      if (body.dim === 2) return [...corners, null];
      const ends = corners.flatMap((from, c) => {
        const to = corners[(c + 1) % 3], [a, b] = [from, to].map((p) => p[flat.normal] - flat.level);
        return a > 0 === b > 0 ? [] : [from.map((x, k) => x + (a / (a - b)) * (to[k] - x))];
      });
      return ends.length ? [...ends, null] : [];
    });
    const line = { color: surfaceColour(body, number), width: surface.observed ? 4 : 1.2 };
    return lines(flat, points, surface.name, line, { showlegend: surface.observed || tissuesOf(body) > 1 });
  });
}

// Made once: Plotly then sees that they have not changed.
function shells(body, solid) {
  return (body.shells ??= body.surfaces.map((surface, number) => {
    const nodes = range(surface.nodes.length / 3).map((n) => nodeOf(body, surface, n));
    const [i, j, k] = range(3).map((corner) => surface.facets.filter((_, n) => n % 3 === corner));
    return {
      type: "mesh3d", name: plain(surface.name, 24), ...coordinates(solid, nodes), i, j, k,
      color: surfaceColour(body, number), opacity: 0.12, hoverinfo: "skip", showlegend: true,
      lighting: { ambient: 1, diffuse: 0, specular: 0 }, // facets come in no order, so light would mottle them,
    };
  }));
}

function sensors(body, canvas) {
  const marks = body.names.map((name, k) => {
    const at = rowOf(body.sensors, k, body.dim);
    return { at, text: `sensor ${plain(name)}<br>${placeIn(body, at)}` };
  });
  const size = marks.length > 200 ? 3 : 5;
  return markers(canvas, marks, "sensors", { size, color: "#7d8794" });
}
