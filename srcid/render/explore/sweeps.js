// The sweep: a score against one key, with a line for each value of another, and the rest fixed.

const MOST_LINES = 12;
const DASHES = ["solid", "dash"];
const isNumber = (value) => typeof value === "number";
const labelOf = (value) => (isNumber(value) ? written(value, 6) : String(value));
const spansDecades = (values) => values.length > 1 && values.every((x) => x > 0) && Math.max(...values) > 50 * Math.min(...values);

function startSweeper(sweeps) {
  const panel = byId("sweeper"), controls = panel.querySelector(".controls"), state = { wanted: 0 };
  const redraw = drawing(panel, async () => {
    if (state.opened !== state.wanted) {
      const opened = state.wanted, sweep = await unpacked(sweeps[opened].data);
      const fixed = sweep.keys.map((key) => key.usual);
      Object.assign(state, { opened, sweep, fixed, score: 0, across: 0, by: sweep.keys.length - 1 });
    }
    layOut();
    await drawSweep(state);
  });
  const set = (key) => (value) => ((state[key] = value), redraw());
  // The two keys swap if one is given the other's place.
  const pick = (key, other) => (value) => {
    if (state[other] === value) state[other] = state[key];
    set(key)(value);
  };

  function layOut() {
    const { keys, scores } = state.sweep, names = keys.map((key) => key.name), focused = document.activeElement.id;
    controls.replaceChildren(
      chooser("sweep", "Case", sweeps.map((each) => each.label), state.opened, set("wanted")),
      chooser("score", "Score", scores.map((score) => score.name), state.score, set("score")),
      chooser("across", "Against", names, state.across, pick("across", "by")),
      chooser("by", "A line for each", names, state.by, pick("by", "across")),
      ...keys.flatMap((key, k) => (k === state.across || k === state.by ? [] : [
        chooser(`key-${k}`, key.name, key.values.map(labelOf), state.fixed[k], (value) => ((state.fixed[k] = value), redraw())),
      ])),
    );
    if (focused && controls.contains(byId(focused))) byId(focused).focus();
  }
  return redraw();
}

function drawSweep({ sweep, fixed, score: chosen, across, by }) {
  const { keys, trials, noun } = sweep, score = sweep.scores[chosen], [x, series] = [keys[across], keys[by]];
  // A rule has no place on an axis of alphas.
  const numeric = x.values.every(isNumber) || (x.name === "alpha" && x.values.filter(isNumber).length > 1);
  const points = range(trials.length)
    .filter((p) => keys.every((key, k) => k === across || k === by || key.of[p] === fixed[k]))
    .filter((p) => !numeric || isNumber(x.values[x.of[p]]))
    .sort((p, q) => x.of[p] - x.of[q]);
  const count = Math.min(series.values.length, MOST_LINES);
  const drawn = range(count).map((k) => Math.round((k * (series.values.length - 1)) / Math.max(count - 1, 1)));
  const finite = (value) => (Number.isFinite(value) ? value : null);
  const words = (value) => (Number.isFinite(value) ? written(value) : "too few found");
  const traces = drawn.map((value, number) => {
    const own = points.filter((p) => series.of[p] === value), name = plain(labelOf(series.values[value]), 30);
    const color = COLOURS[number % COLOURS.length];
    return {
      type: "scatter", mode: "lines+markers", name, hoverinfo: "text", cliponaxis: false,
      x: own.map((p) => (numeric ? x.values[x.of[p]] : x.of[p] + (0.15 * (number - (count - 1) / 2)) / count)),
      y: own.map((p) => finite(score.median[p])),
      text: own.map((p) => [
        `${name}, ${plain(x.name)} = ${plain(labelOf(x.values[x.of[p]]))}`,
        `${plain(score.name)}: ${words(score.median[p])}`,
        score.low && `10% to 90%: ${words(score.low[p])} to ${words(score.high[p])}`,
        `${trials[p]} ${noun}${trials[p] > 1 ? "s" : ""}`,
      ].filter(Boolean).join("<br>")),
      error_y: score.low && {
        array: own.map((p) => finite(score.high[p] - score.median[p])),
        arrayminus: own.map((p) => finite(score.median[p] - score.low[p])),
        width: 0, thickness: 1, color: `${color}70`,
      },
      line: { color, dash: DASHES[Math.floor(number / COLOURS.length)] }, marker: { color, size: 7 },
    };
  });
  const values = traces.flatMap((trace) => trace.y), known = values.filter(isNumber);
  byId("sweeper-caption").textContent = [
    score.low && `Medians over the ${noun}s, with bars from 10% to 90% of them.`,
    known.length < values.length && "Where a point is missing, too few sources were found, or the score does not apply.",
    traces.some((trace) => !trace.x.length) && "A line with no points did not run at the values that are held.",
    count < series.values.length && `Lines are for ${count} of the ${series.values.length} values.`,
  ].filter(Boolean).join(" ");
  const ticks = numeric
    ? { type: spansDecades(x.values.filter(isNumber)) ? "log" : "linear" }
    : { type: "linear", tickvals: range(x.values.length), ticktext: x.values.map((value) => plain(labelOf(value), 24)) };
  const logarithmic = chosen > 0 || score.low ? spansDecades(known) : false;
  return plot("curves", traces, {
    showlegend: true,
    xaxis: axis(x.name, ticks),
    yaxis: axis(score.name, { type: logarithmic ? "log" : "linear", rangemode: "tozero" }),
  });
}
