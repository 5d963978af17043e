// The controls. Each change asks the server, which works out every number.

import { Lane, busyWith, post, tell } from "./asking.js";
import { clear, draw, drawOthers, model, plotsReady, rescale } from "./drawing.js";

// Milliseconds that a drag must rest before the slower parts of the page follow it.
const SETTLE = 200;
const { design, reading, view, rivals, export: exporting } = document.forms;
const byId = (id) => document.getElementById(id);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const valuesOf = (form) => Object.fromEntries(new FormData(form));
const fieldOf = (form, name) => form.querySelector(`[name="${name}"]`);
const pins = new Map();
// The last recording and design that the library took. Everything else rests on these.
const good = { reading: null, design: null, rate_unit: "Hz" };
let start, recording;

const lanes = {
  open: new Lane({
    path: "open", label: "Reading", shownIn: "traces", show: showRecording,
    ask: () => ({ reading: valuesOf(reading) }),
    fail: () => { byId("hints").open = true; lanes.design.refresh(); },
  }),
  design: new Lane({
    path: "design", label: "Designing", shownIn: "response", show: showDesign,
    ask: () => ({ ...good, design: valuesOf(design) }),
    fail: () => good.design && follow(),
  }),
  filter: new Lane({
    path: "filter", label: "Filtering", shownIn: "traces",
    show: (answer) => { rescale("signal", "derivative", "rest"); draw(answer); },
    ask: () => ({ ...good, view: [model("times").start, model("times").end] }),
    fail: () => clear("derivative", "band", "rest"),
  }),
  compare: new Lane({
    path: "compare", label: "Comparing", shownIn: "table", pause: SETTLE,
    ask: () => ({ ...good, pins: Object.fromEntries(pins), rivals: Object.keys(valuesOf(rivals)) }),
    show: (answer) => { draw(answer); drawOthers(answer.others, answer.table); },
  }),
  preview: new Lane({
    path: "preview", label: "Preparing the export", pause: SETTLE, show: draw,
    ask: () => ({ ...good, export: valuesOf(exporting) }),
    fail: () => {
      clear("exact", "rounded", "change");
      draw({ labels: { file_notes: "", command: "", python: "" } });
    },
  }),
};

function fill(form, values) {
  for (const [name, value] of Object.entries(values)) {
    const field = name === "mode" ? form.querySelector(`[value="${value}"]`) : fieldOf(form, name);
    if (["checkbox", "radio"].includes(field.type)) field.checked = Boolean(value);
    else field.value = value;
  }
}

// Show the fields that apply, and move each slider to its number.
function arrange() {
  const values = valuesOf(design);
  const options = start.formats[fieldOf(exporting, "format").value];
  for (const part of document.querySelectorAll("[data-modes]")) {
    part.hidden = !part.dataset.modes.split(" ").includes(values.mode);
  }
  for (const part of document.querySelectorAll("[data-weight]")) part.hidden = part.dataset.weight !== values.weight;
  for (const part of document.querySelectorAll("[data-option]")) part.hidden = !options.includes(part.dataset.option);
  for (const slider of design.querySelectorAll("[data-for]")) {
    const name = slider.dataset.for;
    slider.max = name === "delay" ? values.length - 1 : Math.max(slider.max, values[name]);
    slider.value = values[name];
  }
}

function showRecording(answer, question) {
  const isNew = String(answer.span) !== String(recording?.span) || question.reading.file !== good.reading?.file;
  const keepsRate = !recording && start.saved;
  if (answer.fs !== recording?.fs && !keepsRate) fill(design, { fs: answer.fs, passband: answer.passband });
  if (isNew && !keepsRate && answer.samples < valuesOf(design).length) fill(design, answer.short);
  if (question.reading.period !== good.reading?.period) fill(exporting, { period: question.reading.period });
  recording = answer;
  Object.assign(good, { reading: question.reading, rate_unit: answer.labels.rate_unit });
  fieldOf(reading, "channel").replaceChildren(...answer.channels.map((name, i) => new Option(name, i)));
  fill(reading, { channel: question.reading.channel ?? 0 });
  draw({ ...answer, labels: { ...answer.labels, summary: answer.summary } });
  // Nothing of the last recording may stand under the new one's name.
  clear("signal", "derivative", "band", "rest");
  rescale("spectrum");
  if (isNew) showWhole();
  arrange();
  lanes.design.refresh();
}

function showDesign(answer, question) {
  if (["fs", "deriv", "mode"].some((name) => question.design[name] !== good.design?.[name])) {
    rescale("magnitude", "error", "group_delay", "taps", "exact");
  }
  good.design = question.design;
  // First, so that the server filters while the page draws.
  follow();
  draw(answer);
  if (valuesOf(design).centred && question.design.centred && question.design.mode === "kernel") {
    fill(design, { delay: answer.delay });
    arrange();
  }
}

function follow() {
  tell("download_message", {});
  if (good.reading) lanes.filter.refresh();
  lanes.compare.refresh();
  lanes.preview.refresh();
}

function showWhole() {
  const [start, end] = recording.span;
  model("times").setv({ start, end, reset_start: start, reset_end: end });
}

function onDesign({ target }) {
  const name = target.dataset.for ?? target.name;
  if (target.dataset.for) fill(design, { [name]: target.value });
  if (name === "delay") fill(design, { centred: "" });
  arrange();
  lanes.design.refresh();
}

function onZoom() {
  const { start, end } = model("times");
  fill(view, { from: +start.toPrecision(10), to: +end.toPrecision(10) });
  if (good.design && good.reading) lanes.filter.refresh();
}

async function upload({ target }) {
  const [file] = target.files;
  if (!file) return;
  const error = `${file.name} is over the size that the page takes. Name it after firdiff explore.`;
  const sent = file.size > target.dataset.limit
    ? { error }
    : await busyWith("Sending", post(`upload?name=${encodeURIComponent(file.name)}`, file));
  if (target.files[0] !== file) return;
  tell("open_message", sent);
  target.value = "";
  if (sent.error) return;
  reading.reset();
  fieldOf(reading, "channel").replaceChildren();
  fill(reading, { file: sent.file, columns: "" });
  lanes.open.refresh();
}

async function pin() {
  const answer = await busyWith("Pinning", post("pin", JSON.stringify(good)));
  if (answer.error) return tell("compare_message", answer);
  if ([...pins.values()].includes(answer.file)) return;
  const key = crypto.randomUUID();
  const button = element("button", { type: "button", textContent: `Unpin ${answer.name}` });
  const item = element("li");
  button.onclick = () => { pins.delete(key); item.remove(); byId("pin").focus(); lanes.compare.refresh(); };
  item.dataset.other = key;
  item.append(button);
  byId("pins").append(item);
  pins.set(key, answer.file);
  lanes.compare.refresh();
}

async function download({ target }) {
  const question = JSON.stringify({ ...good, export: valuesOf(exporting) });
  const answer = await busyWith("Writing", post(target.dataset.download, question));
  tell("download_message", answer);
  if (answer.error) return;
  const href = URL.createObjectURL(answer.blob);
  element("a", { href, download: answer.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function connect() {
  for (const form of document.forms) form.onsubmit = (event) => event.preventDefault();
  design.oninput = onDesign;
  reading.onchange = (event) => (event.target.type === "file" ? upload(event) : lanes.open.refresh());
  rivals.onchange = () => lanes.compare.refresh();
  exporting.oninput = () => { arrange(); tell("download_message", {}); lanes.preview.refresh(); };
  view.onchange = () => {
    const [start, end] = Object.values(valuesOf(view)).map(Number);
    if (start < end) model("times").setv({ start, end });
  };
  model("times").change.connect(onZoom);
  byId("whole").onclick = showWhole;
  byId("pin").onclick = pin;
  byId("tune").onclick = () => { fill(design, { mode: "tuned" }); arrange(); lanes.design.refresh(); };
  for (const button of document.querySelectorAll("[data-download]")) button.onclick = download;
}

[start] = await busyWith("Starting", Promise.all([post("start", "{}"), plotsReady()]));
for (const name of start.rivals) {
  const label = element("label");
  label.append(element("input", { type: "checkbox", name }), name);
  label.dataset.other = name;
  rivals.append(label);
}
fieldOf(exporting, "format").append(...Object.keys(start.formats).map((name) => new Option(name)));
byId("saved").hidden = !start.saved;
fill(exporting, { format: "c-filter" });
fill(reading, start.reading);
fill(design, start.fields);
arrange();
connect();
lanes.open.refresh();
