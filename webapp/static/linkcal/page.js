// Small comforts on every page. Each page works without them.
"use strict";

const DAY_MS = 86400000;
const UNIX_EPOCH_MJD = 40587;

// Under a date field, the same instant in the other notation.
function showOtherNotation(input) {
  const text = input.value.trim();
  let other = "";
  if (/^\d{5}([.,]\d*)?$/.test(text)) {
    const milliseconds = (parseFloat(text.replace(",", ".")) - UNIX_EPOCH_MJD) * DAY_MS;
    other = new Date(Math.round(milliseconds / 1000) * 1000).toISOString().slice(0, 16).replace("T", " ") + " UTC";
  } else if (/^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?$/.test(text)) {
    const mjd = Date.parse(text.length > 10 ? text.replace(" ", "T") + "Z" : text) / DAY_MS + UNIX_EPOCH_MJD;
    other = Number.isNaN(mjd) ? "" : "MJD " + Number(mjd.toFixed(5));
  }
  if (!(input.nextElementSibling instanceof HTMLOutputElement)) {
    input.after(Object.assign(document.createElement("output"), { className: "hint" }));
  }
  input.nextElementSibling.textContent = other;
}

function addRow(button) {
  const count = document.getElementById(button.dataset.count);
  const row = document.getElementById(button.dataset.addRow + "-row").innerHTML.replaceAll("__prefix__", count.value++);
  const list = document.getElementById(button.dataset.addRow);
  list.insertAdjacentHTML("beforeend", row);
  list.lastElementChild.querySelector("select, input").focus();
}

document.querySelectorAll("[data-mjd]").forEach(showOtherNotation);
document.addEventListener("input", ({ target }) => {
  if (target.matches("[data-mjd]")) showOtherNotation(target);
  if (target.matches("[data-tick-all]")) {
    target.form.querySelectorAll("[name=file]").forEach((box) => {
      box.checked = target.checked;
      touched.add(box.id);
    });
  }
  if (target.id) touched.add(target.id);
});
document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-add-row]")) addRow(target);
  if (target.matches("[data-copy]")) {
    const lines = document.getElementById(target.dataset.copy);
    getSelection().selectAllChildren(lines);
    navigator.clipboard?.writeText(lines.textContent).then(() => (target.textContent = "Copied"));
  }
  if (target.closest("summary")) touched.add(target.closest("details").id);
});

// When a job ends, parts of the page are replaced. What someone has opened, ticked or typed there carries over.
const touched = new Set();
let carried = [];
document.addEventListener("htmx:beforeSwap", () => {
  const elements = [...touched].map((id) => document.getElementById(id)).filter(Boolean);
  carried = elements.map(({ id, open, checked, value }) => ({ id, open, checked, value }));
});
document.addEventListener("htmx:oobAfterSwap", () => {
  for (const { id, ...state } of carried) {
    const element = document.getElementById(id);
    if (element && element.type !== "file") Object.assign(element, state);
  }
});
