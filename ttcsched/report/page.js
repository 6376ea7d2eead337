"use strict";
const MOST_ROWS = 300, MOST_IN_KEY = 30, FEWEST_SEARCHED = 2, LONGEST_UNBROKEN = 24;
const { sections, days, now } = JSON.parse(document.getElementById("data").textContent);
const narrow = window.matchMedia("(max-width: 600px)").matches;
// What follows the picked span of time. Each is called with its start and end in seconds.
const followers = [];

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addSearch(section, placeholder, search) {
  const box = add(section, "input", { type: "search", placeholder, ariaLabel: placeholder });
  const status = add(section, "output");
  const update = () => { status.textContent = search(box.value.trim().toLowerCase()); };
  box.addEventListener("input", update);
  return { box, update };
}

function addPicker(section, canvas, data, { key, of }) {
  const at = data.findIndex((trace) => trace.customdata);
  const { box, update } = addSearch(section, `Pick out a ${of}`, (text) => {
    const names = data[at].customdata.map((name) => name.toLowerCase());
    const exact = names.includes(text);
    const picked = names.map((name) => (exact ? name === text : name.includes(text)));
    Plotly.restyle(canvas, { "marker.opacity": [picked.map((is) => (is ? 1 : 0.08))] }, at);
    return text ? `${picked.filter(Boolean).length} contacts` : "";
  });
  const pick = (name) => { box.value = box.value === name ? "" : name; update(); };
  const list = add(section, "div", { className: "key" });
  for (const [name, colour] of key.length <= MOST_IN_KEY ? key : []) {
    const button = add(list, "button", { textContent: name, onclick: () => pick(name) });
    button.style.setProperty("--colour", colour);
  }
  return pick;
}

function addPlot(section, { data, layout }) {
  const canvas = Object.assign(document.createElement("div"), { className: "plot" });
  const { rows, key } = layout.meta ?? {};
  if (rows) {
    // These plots have more rows than they show, so a search scrolls to one.
    const shown = layout.yaxis.range[0] - layout.yaxis.range[1];
    addSearch(section, "Go to a satellite", (text) => {
      const row = rows.findIndex((name) => name.toLowerCase().includes(text));
      if (row >= 0) Plotly.relayout(canvas, { "yaxis.range": [row + shown - 0.5, row - 0.5] });
      return row < 0 ? "no such row" : "";
    });
  }
  const pick = key && data.some((trace) => trace.customdata) && addPicker(section, canvas, data, layout.meta);
  section.appendChild(canvas);
  if (narrow) {
    layout.yaxis.tickfont = { size: 10 };
    layout.legend = { ...layout.legend, font: { size: 10 } };
    layout.margin = { ...layout.margin, l: 0, r: 4 };
  }
  Plotly.newPlot(canvas, data, layout, {
    responsive: true,
    displaylogo: false,
    displayModeBar: narrow ? false : "hover",
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { format: "svg" },
  });
  if (pick) canvas.on("plotly_click", ({ points }) => points[0].customdata && pick(points[0].customdata));
  if (layout.xaxis.type === "date") {
    const stamp = (time) => new Date(1000 * time).toISOString().slice(0, 19).replace("T", " ");
    followers.push((start, end) => Plotly.relayout(canvas, { "xaxis.range": [stamp(start), stamp(end)] }));
  }
}

function addTable(section, [header, ...rows], times) {
  const body = document.createElement("tbody");
  const texts = rows.map((row) => row.join(" ").toLowerCase());
  let span = [-Infinity, Infinity], most = MOST_ROWS;
  const { box, update } = addSearch(section, "Search", (text) => {
    const inSpan = (n) => !times || (times[n][1] > span[0] && times[n][0] < span[1]);
    const found = rows.filter((_, n) => inSpan(n) && text.split(/\s+/).every((word) => texts[n].includes(word)));
    body.replaceChildren();
    for (const row of found.slice(0, most)) {
      const line = add(body, "tr");
      row.forEach((cell, n) => {
        const className = String(cell).length <= LONGEST_UNBROKEN ? "short" : "";
        add(line, "td", { textContent: cell, className }).dataset.label = header[n];
      });
    }
    more.hidden = found.length <= most;
    return box.hidden ? "" : `${found.length} of ${rows.length}`;
  });
  box.hidden = rows.length < FEWEST_SEARCHED;
  const scroll = add(section, "div", { className: "scroll" });
  const table = add(scroll, "table", { className: header.length > 4 ? "wide" : "" });
  const more = add(scroll, "button", { textContent: "Show more", onclick: () => { most *= 4; update(); } });
  const head = add(add(table, "thead"), "tr");
  for (const cell of header) add(head, "th", { textContent: cell });
  table.appendChild(body);
  update();
  if (times) followers.push((...picked) => { span = picked; update(); });
}

function addDays(bar) {
  const [start, end] = [days[0][1], days.at(-1)[2]], present = now ?? Date.now() / 1000;
  const spans = [["Whole plan", start, end]];
  if (start < present && present < end) spans.push(["From now", present, end]);
  if (days.length > 1) spans.push(...days);
  if (spans.length < 2) return;
  const buttons = spans.map(([name, ...span]) => add(bar, "button", {
    textContent: name,
    onclick: ({ target }) => {
      for (const each of buttons) each.ariaPressed = String(each === target);
      for (const follow of followers) follow(...span);
    },
  }));
  buttons[0].ariaPressed = "true";
  if (now !== null && start < now && now < end) buttons[1].click();
}

for (const [key, { plot, table, times }] of Object.entries(sections)) {
  if (plot) addPlot(document.getElementById(key), plot);
  if (table) addTable(document.getElementById(key), table, times);
}
if (days.length) addDays(document.querySelector("nav"));
