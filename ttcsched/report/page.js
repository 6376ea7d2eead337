"use strict";
const MOST_ROWS = 500;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function addSearch(section, placeholder, search) {
  const box = add(section, "input", { type: "search", placeholder, ariaLabel: placeholder });
  const status = add(section, "output");
  const update = () => { status.textContent = search(box.value.trim().toLowerCase()); };
  box.addEventListener("input", update);
  return update;
}

function addPlot(section, { data, layout }) {
  const canvas = Object.assign(document.createElement("div"), { className: "plot" });
  if (layout.meta) {
    // These plots have more rows than they show, so a search scrolls to one.
    const shown = layout.yaxis.range[0] - layout.yaxis.range[1];
    addSearch(section, "Go to a satellite", (text) => {
      const row = layout.meta.findIndex((name) => name.toLowerCase().includes(text));
      if (row >= 0) Plotly.relayout(canvas, { "yaxis.range": [row + shown - 0.5, row - 0.5] });
      return row < 0 ? "no such row" : "";
    });
  }
  section.appendChild(canvas);
  Plotly.newPlot(canvas, data, layout, {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { format: "svg" },
  });
}

function addTable(section, [header, ...rows]) {
  const body = document.createElement("tbody");
  const update = addSearch(section, "Search", (text) => {
    const found = rows.filter((row) => row.join(" ").toLowerCase().includes(text));
    body.replaceChildren();
    for (const row of found.slice(0, MOST_ROWS)) {
      const line = add(body, "tr");
      for (const cell of row) add(line, "td", { textContent: cell });
    }
    return `${found.length} of ${rows.length}` + (found.length > MOST_ROWS ? `; the first ${MOST_ROWS} are shown` : "");
  });
  const table = add(add(section, "div", { className: "scroll" }), "table");
  const head = add(add(table, "thead"), "tr");
  for (const cell of header) add(head, "th", { textContent: cell });
  table.appendChild(body);
  update();
}

for (const [key, { plot, table }] of Object.entries(JSON.parse(document.getElementById("data").textContent))) {
  if (plot) addPlot(document.getElementById(key), plot);
  if (table) addTable(document.getElementById(key), table);
}
