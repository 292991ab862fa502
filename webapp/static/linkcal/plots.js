// Draws the figures that the server describes, in the colours of the page.
"use strict";

const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg" },
};

function themed(layout, element) {
  const style = getComputedStyle(element);
  const colour = (name) => style.getPropertyValue(name).trim();
  const axis = { gridcolor: colour("--rule"), linecolor: colour("--edge"), zeroline: false, showline: true, ticks: "outside", automargin: true };
  const withMinor = (given = {}) => ({ ...axis, ...given, minor: { gridcolor: colour("--quiet-tint"), ...given.minor } });
  return {
    ...layout,
    xaxis: withMinor(layout.xaxis),
    yaxis: withMinor(layout.yaxis),
    font: { family: style.fontFamily, size: 12, color: colour("--ink") },
    paper_bgcolor: colour("--card"),
    plot_bgcolor: colour("--card"),
    modebar: { bgcolor: colour("--card"), color: colour("--edge"), activecolor: colour("--accent") },
    margin: { l: 50, r: 10, t: 50, b: 45 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    showlegend: true,
    hovermode: "closest",
  };
}

// A drag along the time axis fills in the form, which then asks only for the reason.
function offerInterval(form, selection) {
  if (!selection?.range) return;
  const [start, end] = selection.range.x;
  for (const [name, mjd] of [["start_mjd", start], ["end_mjd", end]]) {
    form.elements[name].value = mjd.toFixed(4);
    form.elements[name].dispatchEvent(new Event("input", { bubbles: true }));
  }
  form.elements.reason.focus();
}

async function draw(group) {
  const response = await fetch(group.dataset.figures);
  if (!response.ok) return;
  const figures = await response.json();
  for (const element of group.querySelectorAll("[data-figure]")) {
    const figure = figures[element.dataset.figure];
    element.closest("figure").hidden = !figure;
    if (!figure) continue;
    const form = document.getElementById(element.dataset.selects);
    const layout = themed(figure.layout, element);
    const config = { ...PLOT_CONFIG };
    if (form) {
      Object.assign(layout, { dragmode: "select", selectdirection: "h" });
      config.modeBarButtons = [["select2d", ...PLOT_CONFIG.modeBarButtons[0]]];
    }
    await Plotly.react(element, figure.data, layout, config);
    element.removeAllListeners("plotly_selected");
    if (form) element.on("plotly_selected", (selection) => offerInterval(form, selection));
  }
}

// For figures that have no CSV of their own on the server: what is drawn, trace by trace.
function saveCsv(element) {
  const quoted = (text) => `"${String(text).replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const titles = ["trace", element.layout.xaxis?.title.text ?? "x", element.layout.yaxis?.title.text ?? "y", "minus", "plus"];
  const rows = element.data.flatMap(({ name, x, y, r, theta, error_y: errors }) =>
    (x ?? theta).map((at, row) => [quoted(name), at, (y ?? r)[row], (errors?.arrayminus ?? errors?.array)?.[row], errors?.array[row]]),
  );
  const text = [titles.map(quoted), ...rows.filter((row) => row[1] !== null)].map((row) => row.join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff" + text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: element.dataset.figure + ".csv" }).click();
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-csv]")) saveCsv(target.closest("figure").querySelector("[data-figure]"));
});

const drawAll = () => document.querySelectorAll("[data-figures]").forEach(draw);
drawAll();
// After the page's own live parts, since a figure may be among them.
document.body.addEventListener("htmx:afterRequest", ({ target }) => target.id === "refresh" && drawAll());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
