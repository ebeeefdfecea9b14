// The viewer: one inversion at a time, in a plane and in space, with its table.

const SIGNED = [[0, "#2166ac"], [0.25, "#92c5de"], [0.5, "#ececec"], [0.75, "#f4a582"], [1, "#c0282f"]];
const UNSIGNED = [[0, "#ececec"], [0.5, "#f4a582"], [1, "#c0282f"]];
const byId = (id) => document.getElementById(id);
const hasWebGL = () => Boolean(document.createElement("canvas").getContext("webgl"));

function startViewer({ views, bodies }) {
  const panel = byId("viewer"), [above, below] = panel.querySelectorAll(".controls");
  const state = { wanted: 0, turns: undefined };
  const redraw = drawing(panel, async () => {
    if (state.opened !== state.wanted) await open(state.wanted);
    await drawView(state);
  });
  const set = (key, more = {}) => (value) => (Object.assign(state, { [key]: value }, more), redraw());
  const cases = chooser("case", "Case", views.map((each) => each.label), 0, set("wanted"));
  above.append(cases);

  async function open(number) {
    const [view, body] = await Promise.all([views[number].data, bodies[views[number].body]].map(unpacked));
    // The method stays as it was, so that cases can be compared.
    const labels = view.methods.map((each) => each.label);
    const kept = labels.indexOf(state.view?.methods[state.method].label);
    Object.assign(state, view.first, kept < 0 ? {} : { method: kept });
    Object.assign(state, { opened: number, view, body, normal: body.normal, layer: null, zoom: 0 });
    state.turns ??= body.dim === 3 ? hasWebGL() : undefined;
    const noun = view.noun[0].toUpperCase() + view.noun.slice(1);
    const frames = stepper("frame", noun, view.frames, state.frame, set("frame"));
    while (cases.nextSibling) cases.nextSibling.remove();
    above.append(
      chooser("method", "Method", labels, state.method, set("method")),
      frames,
      stepper("alpha", "Alpha", view.alphas, state.alpha, set("alpha")),
    );
    state.toFrame = (frame) => (frames.show(frame), set("frame")(frame));
    state.below = controlsBelow(below, state, set);
    byId("viewer-subset").textContent = view.subset;
  }
  return redraw();
}

// Returns what brings them up to date, given how many sources there are and where the slice is.
function controlsBelow(below, state, set) {
  const { body } = state;
  let zoom = element("div"), layers = element("div", { hidden: true }), zoomsFor, layersFor;
  const normals = chooser("normal", "Slice across", body.dim === 3 ? AXES : ["z"], state.normal, set("normal", { layer: null }));
  below.replaceChildren(zoom, normals, layers);
  return (count, layer) => {
    if (zoomsFor !== count) {
      const labels = ["the whole region", ...range(count).map((k) => `source ${k + 1}`)];
      zoom.replaceWith((zoom = chooser("zoom", "Show", labels, state.zoom, set("zoom", { layer: null }))));
    }
    if (body.dim === 3 && layersFor !== state.normal) {
      const levels = range(body.shape[state.normal]).map((k) => middleOf(body, state.normal, k).toFixed(decimalsOf(body)));
      layers.replaceWith((layers = stepper("layer", `Slice at ${AXES[state.normal]}`, levels, layer, set("layer"))));
    }
    layers.show?.(layer);
    [zoomsFor, layersFor] = [count, state.normal];
  };
}

async function drawView(state) {
  const { view, body, normal } = state, method = view.methods[state.method];
  const row = state.frame * view.alphas.length + state.alpha;
  const sources = sourcesOf(body, method, row), found = sources.filter((each) => !each.echo);
  if (state.zoom > found.length) state.zoom = 0;
  const focus = found[state.zoom - 1];
  const layer = state.layer ?? layerThrough(body, normal, (focus ?? strongest(state, row))?.at);
  state.below(found.length, layer);

  const flat = flatCanvas(body, normal, layer), map = mapOf(state, method), box = boxAround(body, focus);
  // A map is scaled to its own peak, so one of noise would look like a source.
  const quiet = [method, view.methods[view.first.method]].some((each) => each.quiet[row]);
  Object.assign(map, { quiet, opacity: quiet || focus ? 0.3 : 1 });
  const z = section(body, flat, map.valueOf), truth = view.truths?.[state.frame] ?? [];
  const span = Math.max(...box.map(([low, high]) => high - low));
  const marks = (canvas) => [sensors(body, canvas), ...sourceTraces(body, canvas, method, sources, truth, span)];
  const revision = `${state.opened} ${focus?.at}`, solid = body.dim === 3 && state.turns;
  byId("solid").hidden = !solid;
  writeView(state, method, row, map);
  await Promise.all([
    drawFlat(state, flat, map, z, marks(flat), box, `${revision} ${normal}`),
    solid && drawSolid(state, flat, map, z, marks, box, revision),
    drawTimeline(state, method),
  ]);
}

// The most trusted method's, so that the slice stays in place from one method to the next.
function strongest({ view, body }, row) {
  const found = sourcesOf(body, view.methods[view.first.method], row).filter((each) => !each.echo);
  return found.sort((a, b) => Math.abs(b.strength) - Math.abs(a.strength))[0];
}

function layerThrough(body, normal, point) {
  if (body.dim === 2) return 0;
  const layer = point ? (point[normal] - body.low[normal]) / pitchOf(body, normal) : body.shape[normal] / 2;
  return Math.min(Math.max(Math.floor(layer), 0), body.shape[normal] - 1);
}

// The limits of each axis: the whole region, or a few times a source's own ellipsoid.
function boxAround(body, source) {
  const size = sizeOf(body);
  if (!source) return body.low.map((low, k) => [low - 0.03 * size, body.high[k] + 0.03 * size]);
  const reach = source.form && Math.sqrt(Math.max(...source.form));
  const half = reach > 0 ? Math.min(Math.max(3 * reach, 1e-4 * size), size) : 0.15 * size;
  return source.at.map((x) => [x - half, x + half]);
}

function mapOf({ view, frame, alpha }, method) {
  const owner = method.mapped ? method : view.methods[view.backdrop];
  const place = view.mapped?.indexOf(frame) ?? -1;
  if (!owner?.maps || place < 0) return { valueOf: () => 0, colours: UNSIGNED, limits: [0, 1], missing: owner };
  const k = place * view.alphas.length + alpha, cells = owner.maps.length / owner.scales.length;
  const values = owner.maps.subarray(k * cells, (k + 1) * cells), scale = owner.scales[k];
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), 0));
  const top = Math.max(most, -least) * scale || 1, signed = least < -0.02 * most;
  return { owner, valueOf: (cell) => values[cell] * scale, colours: signed ? SIGNED : UNSIGNED, limits: [signed ? -top : 0, top] };
}

function drawFlat({ view, body }, flat, map, z, marks, box, uirevision) {
  const format = `.${decimalsOf(body)}f`, [across, up] = flat.axes.map((k) => AXES[k]);
  const traces = [{
    type: "heatmap", name: "map", ...onPixels(body, flat, z), colorscale: map.colours, zmin: map.limits[0], zmax: map.limits[1],
    showscale: Boolean(map.owner), hoverongaps: false, opacity: map.opacity,
    colorbar: { thickness: 10, len: 0.7, xpad: 4, outlinewidth: 0, exponentformat: "e", title: { text: "score" } },
    hovertemplate: `${across} %{x:${format}}, ${up} %{y:${format}}${map.owner ? "<br>score %{z:.4~g}" : ""}<extra></extra>`,
  }];
  if (view.shape) {
    traces.push({
      type: "contour", name: "true cells", hoverinfo: "skip", showscale: false, showlegend: true,
      ...onPixels(body, flat, section(body, flat, (cell) => Number(Math.abs(view.shape[cell]) > view.half))),
      contours: { coloring: "none", start: 0.5, end: 0.5, size: 1 }, line: { color: "#008a45", width: 2 },
    });
  }
  const longest = Math.max(...flat.axes.map((k) => box[k][1] - box[k][0]));
  const [xaxis, yaxis] = flat.axes.map((k) => axis(withUnit(AXES[k], view.units.length), {
    range: [...box[k]], constrain: "domain", showgrid: false, ticks: "outside", tickformat: ".12~g",
    nticks: Math.max(2, Math.round((6 * (box[k][1] - box[k][0])) / longest)),
  }));
  const layout = { xaxis, yaxis: { ...yaxis, scaleanchor: "x" }, uirevision, showlegend: true };
  return plot("flat", [...traces, ...outlines(body, flat), ...marks], layout);
}

async function drawSolid({ view, body, opened }, flat, map, z, marks, box, uirevision) {
  const canvas = solidCanvas(body), sides = box.map(([low, high]) => high - low);
  const slice = { ...sheet(body, flat, canvas, z), opacity: 0.8 * map.opacity, colorscale: map.colours, cmin: map.limits[0], cmax: map.limits[1] };
  const diagonal = byId("solid").clientWidth < 480 ? 1.1 : 1.35; // the axes' titles must stay in view
  const camera = { eye: { x: 1.1, y: -1.55, z: 0.7 }, center: { x: 0, y: 0, z: -0.17 } };
  const scene = { aspectmode: "manual", aspectratio: {}, camera, uirevision };
  AXES.forEach((name, k) => {
    const from = canvas.origin[k], text = from ? `${name} ${from > 0 ? "−" : "+"} ${Math.abs(from)}` : name;
    scene.aspectratio[name] = (sides[k] / Math.hypot(...sides)) * diagonal;
    scene[`${name}axis`] = {
      title: { text: inWebGL(withUnit(text, view.units.length)) }, range: box[k].map((x) => x - from),
      nticks: 5, zeroline: false, showspikes: false, exponentformat: "none",
    };
  });
  const drawn = await plot("solid", [...shells(body, canvas), slice, ...marks(canvas)], { scene, uirevision: opened + 1 });
  // Plotly lets a surface hide what is behind it from the pointer, however faint it is drawn.
  for (const trace of Object.values(drawn._fullLayout.scene._scene?.traces ?? {})) {
    if (trace.data?.type === "mesh3d" && trace.mesh) trace.mesh.drawPick = () => {};
  }
}

async function drawTimeline(state, method) {
  const { view } = state, timeline = byId("timeline");
  timeline.hidden = view.noun !== "frame" || view.frames.length < 3;
  if (timeline.hidden) return;
  const along = (frame) => view.times?.[frame] ?? frame, series = new Map();
  view.frames.forEach((name, frame) => {
    const row = frame * view.alphas.length + state.alpha;
    const own = range(method.starts[row + 1] - method.starts[row]).map((k) => k + method.starts[row]);
    const points = own.filter((k) => !method.echo[k]).map((k) => [method.number?.[k] ?? 0, method.strength[k]]);
    for (const [number, strength] of points.length ? points : [[-1, 0]]) {
      if (!series.has(number)) series.set(number, { x: [], y: [], text: [], customdata: [] });
      const { x, y, text, customdata } = series.get(number);
      x.push(along(frame)), y.push(strength), customdata.push(frame);
      text.push(`frame ${plain(name)}<br>${number < 0 ? "no source" : written(strength)}`);
    }
  });
  const traces = [...series].map(([number, points]) => ({
    ...points, type: "scatter", mode: number > 0 ? "lines+markers" : "markers", hoverinfo: "text", cliponaxis: false,
    marker: { size: 4, color: number < 0 ? "#aab2bd" : COLOURS[Math.max(number - 1, 0) % COLOURS.length] },
  }));
  const now = along(state.frame);
  await plot(timeline, traces, {
    showlegend: false, margin: { l: 10, r: 10, t: 10, b: 10 }, uirevision: `${state.opened} ${state.method}`,
    xaxis: view.times ? axis(view.clock) : axis("frames in order", { showticklabels: false }),
    yaxis: axis(method.mapped ? "score" : withUnit("strength", view.units.strength), { rangemode: "tozero" }),
    shapes: [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: "#1d232b", width: 1.5 } }],
  }, { displayModeBar: false }); // it would cover the strongest frames
  timeline.removeAllListeners("plotly_click");
  timeline.on("plotly_click", ({ points }) => state.toFrame(points[0].customdata));
}

// The caption, the table and the notes.
function writeView({ view, body, turns }, method, row, map) {
  const { quality, headings, groups, key } = method.listing, [, fit, alpha, sources, rest] = groups[row];
  byId("viewer-caption").textContent = [
    `Method ${method.label}: ${quality} ${fit}${alpha && `, alpha ${alpha}`}.`,
    map.owner && `Colours give the score of method ${map.owner.label}.`,
    map.owner && map.quiet && "They are faded, since the data hold only noise.",
    map.missing && `This page has no map of this ${view.noun}.`,
    body.dim === 3 && (turns ? "Drag the body to turn it." : "This browser has no WebGL, so only slices are drawn."),
    body.dim === 3 && "A slice shows what lies near it.",
    key,
  ].filter(Boolean).join(" ");

  const cell = (label, className, ...content) => {
    const made = element("td", { className }, ...content);
    made.dataset.label = label;
    return made;
  };
  const rows = sources.map(([numbers, verdict, sound]) => element(
    "tr", {},
    ...numbers.map(([value, sd], k) => cell(headings[k], "", value, element("span", { className: "sd" }, sd && ` ${sd}`))),
    cell("verdict", `words ${sound ? "good" : verdict === "echo" ? "sd" : "doubt"}`, verdict),
  ));
  const head = element("tr", {}, ...headings.map((text) => element("th", {}, text)), element("th", { className: "words" }, "verdict"));
  const table = element("table", { hidden: !rows.length }, element("thead", {}, head), element("tbody", {}, ...rows));
  byId("viewer-sources").replaceChildren(table, element("p", { className: "faint" }, rest));
  fitTable();
  const notes = method.notes[method.noted[row]].map((note) => `${note[0].toUpperCase()}${note.slice(1)}.`);
  byId("viewer-notes").replaceChildren(...notes.map((note) => element("p", { className: "warning" }, note)));
}

function fitTable() {
  const holder = byId("viewer-sources"), table = holder.querySelector("table");
  table?.classList.remove("cards");
  table?.classList.toggle("cards", holder.scrollWidth > holder.clientWidth);
}
