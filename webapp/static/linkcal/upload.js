// Dropping files or folders on a visit's page.
"use strict";

// Small batches: a broken connection then costs one batch, and verdicts start to appear early.
const BATCH_FILES = 100;
const BATCH_BYTES = 50e6;

async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return file.name.startsWith(".") ? [] : [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = entry.createReader();
  const found = [];
  for (let entries; (entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const inner of entries) found.push(...(await filesUnder(inner)));
  }
  return found;
}

const loose = (files) => [...files].map((file) => ({ file, path: file.name }));
const bytesOf = (items) => items.reduce((sum, { file }) => sum + file.size, 0);

function batchesOf(items) {
  const batches = [[]];
  for (const item of items) {
    if (batches.at(-1).length >= BATCH_FILES || bytesOf(batches.at(-1)) >= BATCH_BYTES) batches.push([]);
    batches.at(-1).push(item);
  }
  return batches;
}

function send(form, batch, onProgress) {
  const data = new FormData(form);
  data.delete("files");
  for (const { file, path } of batch) {
    data.append("files", file);
    data.append("paths", path);
  }
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    request.setRequestHeader("Accept", "application/json");
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    request.onerror = () => reject(new Error("The connection broke."));
    request.onload = () => {
      const unexplained = request.status === 413 ? "It is larger than the server allows." : "Reload the page: you may be signed out.";
      request.status === 202 ? resolve() : reject(new Error(request.response?.detail ?? unexplained));
    };
    request.send(data);
  });
}

async function upload(form, items) {
  const progress = form.querySelector("progress");
  const output = form.querySelector("output");
  const stay = (event) => event.preventDefault();
  let sent = 0;
  Object.assign(progress, { hidden: false, max: Math.max(items.length, 1), value: 0 });
  Object.assign(output, { className: "", textContent: "" });
  addEventListener("beforeunload", stay);
  try {
    for (const batch of batchesOf(items)) {
      await send(form, batch, (share) => (progress.value = sent + share * batch.length));
      sent += batch.length;
      htmx.trigger(document.body, "poll");
    }
    Object.assign(output, { className: "good", textContent: `${sent} ${sent === 1 ? "file" : "files"} stored.` });
  } catch (error) {
    Object.assign(output, { className: "bad", textContent: `${sent} of ${items.length} files stored. ${error.message}` });
  } finally {
    removeEventListener("beforeunload", stay);
    progress.hidden = true;
    form.reset();
  }
}

for (const form of document.querySelectorAll("[data-upload]")) {
  form.classList.add("scripted");
  form.elements.files.addEventListener("change", ({ target }) => target.files.length && upload(form, loose(target.files)));
  form.addEventListener("dragover", () => form.classList.add("over"));
  form.addEventListener("dragleave", () => form.classList.remove("over"));
  form.addEventListener("drop", async ({ dataTransfer }) => {
    form.classList.remove("over");
    const entries = [...dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
    upload(form, entries.length ? (await Promise.all(entries.map(filesUnder))).flat() : loose(dataTransfer.files));
  });
}
// A file that misses its target would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
