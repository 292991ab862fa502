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
    polar: layout.polar && {
      bgcolor: colour("--card"),
      angularaxis: { ...layout.polar.angularaxis, gridcolor: colour("--rule"), linecolor: colour("--edge") },
      radialaxis: { ...layout.polar.radialaxis, gridcolor: colour("--rule"), showline: false },
    },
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
    element.removeAllListeners("plotly_relayout");
    if (figure.thinned) element.on("plotly_relayout", (change) => change["xaxis.range[0]"] && sharpen(group, element));
  }
}

// A long series arrives thinned. Zooming in fetches the detail of what is in view.
async function sharpen(group, element) {
  const address = new URL(group.dataset.figures, location);
  const view = (element.dataset.view = element.layout.xaxis.range.join(","));
  address.searchParams.set("view", view);
  const response = await fetch(address);
  const figure = response.ok && (await response.json())[element.dataset.figure];
  if (figure && element.dataset.view === view) Plotly.react(element, figure.data, element.layout);
}

// For figures that have no CSV of their own on the server: what is drawn, trace by trace.
function saveCsv(element) {
  const quoted = (text) => `"${String(text).replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const { polar, xaxis, yaxis } = element.layout;
  const titles = polar ? ["unit", "azimuth_deg", "elevation_deg", "mean"] : ["trace", xaxis.title.text, yaxis.title.text, "minus", "plus"];
  const rows = element.data.flatMap(({ name, x, y, r, theta, marker, error_y: errors }) =>
    r ? theta.map((at, row) => [quoted(name), at, r[row], marker.color[row]])
      : x.map((at, row) => [quoted(name), at, y[row], (errors?.arrayminus ?? errors?.array)?.[row], errors?.array[row]]),
  );
  const text = [titles.map(quoted), ...rows.filter((row) => row[1] !== null)].map((row) => row.join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff" + text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: element.dataset.figure + ".csv" }).click();
}

document.addEventListener("click", ({ target }) => {
  const element = target.closest("figure")?.querySelector("[data-figure]");
  if (target.matches("[data-csv]")) saveCsv(element);
  if (target.matches("[data-svg]")) Plotly.downloadImage(element, { format: "svg", filename: element.dataset.figure, width: 900, height: 550 });
});

const drawAll = () => document.querySelectorAll("[data-figures]").forEach(draw);
drawAll();
// After the page's own live parts, since a figure may be among them.
document.body.addEventListener("htmx:afterRequest", ({ target }) => target.id === "refresh" && drawAll());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
