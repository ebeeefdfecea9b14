// Controls and plots. A user's name only ever enters as text.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const short = (text, most = 60) => (text.length > most ? `${text.slice(0, most)}…` : text);

// Plotly reads tags and entities in the text that it draws.
const plain = (text, most) => short(String(text), most).replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

// In WebGL it reads tags but no entities, so there the brackets become look-alikes.
const inWebGL = (text) => text.replace(/</g, "‹").replace(/>/g, "›");

const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);
const written = (number, digits = 4) => String(Number(number.toPrecision(digits)));

// Each control calls `changed` with the index of the chosen label. With one label it is hidden.
function chooser(id, name, labels, first, changed) {
  const select = element("select", { id }, ...labels.map((label) => element("option", {}, short(label))));
  select.selectedIndex = first;
  select.onchange = () => changed(select.selectedIndex);
  return element("div", { hidden: labels.length < 2 }, element("label", { htmlFor: id }, short(name)), select);
}

// Its `show` moves it without calling `changed`.
function stepper(id, name, labels, first, changed) {
  const input = element("input", { id, type: "range", min: 0, max: labels.length - 1 });
  const output = element("output");
  const show = (k) => {
    input.value = k;
    output.textContent = input.ariaValueText = short(labels[input.value]);
  };
  const go = (k) => (show(k), changed(Number(input.value)));
  const button = (text, word, step) =>
    element("button", { ariaLabel: `${word} ${name}`, onclick: () => go(Number(input.value) + step) }, text);
  input.oninput = () => go(input.value);
  show(first);
  return element(
    "div",
    { className: "stepper", hidden: labels.length < 2, show },
    element("label", { htmlFor: id }, `${name} `, output),
    element("div", {}, button("‹", "Previous", -1), input, button("›", "Next", 1)),
  );
}

// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

function plot(id, traces, layout, more = {}) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d232b" };
  const legend = { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" };
  const margin = { l: 10, r: 10, t: 30, b: 10 };
  return Plotly.react(id, traces, { font, legend, margin, hovermode: "closest", ...layout }, {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d", "resetCameraLastSave3d"],
    ...more,
  });
}

const axis = (text, more = {}) =>
  ({ title: { text: plain(text, 40), standoff: 6 }, automargin: true, zeroline: false, exponentformat: "e", ...more });

// Runs `draw` for the latest request only, since a slider asks faster than a plot is drawn.
function drawing(panel, draw) {
  let running = false, again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    panel.ariaBusy = "true";
    try {
      while (again) {
        again = false;
        await draw();
        await new Promise((resolve) => setTimeout(resolve));
      }
    } finally {
      running = false;
      panel.ariaBusy = "false";
    }
  };
}
