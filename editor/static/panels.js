// Everything around the plot: the header, the recordings, the labels, the selection and the queue.

import { command } from "./commands.js";
import { applyLabel, setCount, setEdge } from "./editing.js";
import {
  byId,
  clock,
  colourOf,
  duration,
  element,
  percent,
  shortName,
  swatch,
  typedSeconds,
  withCount,
} from "./format.js";
import { setSubject, steps } from "./history.js";
import { goTo } from "./queue.js";
import { lanes } from "./samples.js";
import { isSuggestion, load, overlaps, state, update } from "./state.js";

const MOST_LISTED = 300;
const lastInputs = new Map();

/** Fill an element anew if any of `inputs` has changed. The keyboard's focus keeps its place. */
function fill(id, inputs, children) {
  if (lastInputs.get(id)?.every((value, place) => value === inputs[place])) return;
  lastInputs.set(id, inputs);
  const controls = () => [...byId(id).querySelectorAll("button, input")];
  const focused = controls().indexOf(document.activeElement);
  byId(id).replaceChildren(...children());
  controls()[focused]?.focus();
  const current = byId(id).querySelector("[aria-current=true]");
  if (current) scrollList(byId(id), current);
}

/** Unlike scrollIntoView, this leaves the page where it is. */
function scrollList(list, item) {
  const [outer, inner] = [list, item].map((box) => box.getBoundingClientRect());
  list.scrollTop += Math.min(inner.top - outer.top, Math.max(0, inner.bottom - outer.bottom));
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function setField(id, value) {
  if (document.activeElement !== byId(id)) Object.assign(byId(id), { value, defaultValue: value });
}

const name = (text) => element("span", { className: "name" }, text);
const line = (...children) => element("span", { className: "line" }, ...children);
const small = (text) => element("small", {}, text);
const button = (properties, run, ...children) =>
  element("button", { type: "button", onclick: () => command(run), ...properties }, ...children);
const commandButton = (which) => document.querySelector(`[data-command=${which}]`);

function showHeader() {
  const { summary, read_only } = state.recording;
  const track = summary.track.split(/[/\\]/).at(-1);
  const states = { saving: "Saving…", saved: "All changes are saved", failed: "The last change was not saved" };
  document.title = `${shortName(summary)} – motegen label`;
  setText("title", shortName(summary));
  setField("subject", summary.subject ?? "");
  setText("saved", states[state.saving] ?? (read_only ? "" : `Changes are saved at once in ${track}`));
  byId("saved").title = summary.track;
  byId("saved").classList.toggle("bad", state.saving === "failed");
  for (const which of ["undo", "redo"]) commandButton(which).disabled = !steps[which].length;
  for (const [id, text] of Object.entries({
    "read-only": read_only && `Read-only: ${read_only}.`,
    changed: state.wasReadAgain ? "This recording has changed on disk. Check that its labels still fit." : "",
    error: state.error,
  })) {
    setText(id, text ?? "");
    byId(id).hidden = !text;
  }
}

function recordingItem(recording, number) {
  const share = recording.labelled_s / recording.seconds;
  const facts = [duration(recording.seconds), recording.subject].filter(Boolean).join(" · ");
  return button(
    { title: recording.name, ariaCurrent: String(number === state.number) },
    () => load(number),
    line(name(shortName(recording)), small("")),
    line(element("small", { className: "name" }, facts), small(percent(share))),
    element("progress", { value: share, ariaLabel: "Labelled" }),
  );
}

function showRecordings() {
  const { recordings, number } = state;
  const filter = byId("filter").value.toLowerCase();
  fill("recordings", [recordings, number, filter], () => {
    const total = (key) => recordings.reduce((sum, recording) => sum + recording[key], 0);
    setText("total", `${percent(total("labelled_s") / total("seconds"))} labelled`);
    byId("filter").hidden = recordings.length < 10;
    const matches = (recording) => `${shortName(recording)} ${recording.subject ?? ""}`.toLowerCase().includes(filter);
    const found = [...recordings.keys()].filter((place) => matches(recordings[place]));
    const first = Math.max(0, Math.min(found.indexOf(number) - MOST_LISTED / 2, found.length - MOST_LISTED));
    const listed = found.slice(first, first + MOST_LISTED);
    const items = listed.map((place) => element("li", {}, recordingItem(recordings[place], place)));
    const more = found.length - listed.length;
    return more ? [...items, element("li", { className: "soft" }, `The filter finds the other ${more}.`)] : items;
  });
}

function labelButton(label, place) {
  const key = place < 20 ? [element("kbd", {}, `${place < 10 ? "" : "⇧"}${(place + 1) % 10}`)] : [];
  const properties = { title: label, ariaPressed: String(label === state.label) };
  const made = button(properties, () => applyLabel(label), swatch(label), name(label), ...key);
  made.style.setProperty("--colour", colourOf(label));
  return made;
}

function describe(selection) {
  if (!selection) {
    const what = state.label ? `“${state.label}”` : "the first span";
    const hint = `Drag to mark ${what}, or double-click a bout. The wheel zooms, and ? lists the keys.`;
    return [element("span", { className: "soft" }, hint)];
  }
  const length = duration(selection.end_s - selection.start_s);
  const label = (text) => element("b", { className: "name" }, text);
  if (selection.type === "span") {
    const hint = `${length}. A label's key relabels it, until Escape deselects it.`;
    return [swatch(selection.label), label(selection.label), small(hint)];
  }
  if (!isSuggestion(selection)) {
    const what = selection.type === "blank" ? "No label" : "Selected";
    return [label(what), small(`${length}. Press a label's key, or L to type a name.`)];
  }
  const hint = selection.doubted
    ? `${length}, now labelled “${selection.doubted}”. Reject keeps that label.`
    : `${length}, not yet a label. If it is something else, press that label's key.`;
  return [swatch(selection.label, true), label(`${withCount(selection)}?`), small(hint)];
}

function showSelection() {
  const { selection } = state;
  fill("selected", [selection, state.label], () => describe(selection));
  for (const part of document.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").includes(selection?.type ?? "nothing");
  }
  byId("count-field").hidden = selection?.type !== "span" && !Number.isInteger(selection?.offered?.count);
  setField("start", selection ? clock(selection.start_s, 3) : "");
  setField("end", selection ? clock(selection.end_s, 3) : "");
  setField("count", selection?.count ?? "");
}

function laneSwitch(lane) {
  const box = element("input", { type: "checkbox", checked: !state.hiddenLanes.has(lane.name) });
  box.addEventListener("change", () => {
    state.hiddenLanes[box.checked ? "delete" : "add"](lane.name);
    update();
  });
  return element("label", {}, box, lane.name);
}

function queueItem(item, place) {
  const { selection, recordings } = state;
  const isCurrent = isSuggestion(selection) && item.recording === state.number && overlaps(item, selection.offered);
  const where = `${clock(item.start_s)}${recordings.length > 1 ? ` in ${shortName(recordings[item.recording])}` : ""}`;
  const doubt = item.doubted ? [element("span", { className: "doubt name" }, `not ${item.doubted}`)] : [];
  const confidence = item.confidence === null ? "" : percent(item.confidence);
  const made = button(
    { ariaCurrent: String(isCurrent) },
    () => goTo(place),
    line(swatch(item.label, true), name(`${withCount(item)}?`), ...doubt, small(duration(item.end_s - item.start_s))),
    line(element("small", { className: "name" }, where), element("small", { title: "Confidence" }, confidence)),
  );
  return element("li", {}, made);
}

function showQueue() {
  const { queue, waiting } = state.recording;
  fill("queue", [queue, state.selection?.offered], () => queue.map(queueItem));
  setText("waiting", state.suggesting ? "learning…" : waiting ? String(waiting) : "");
  const hint = "Mark one span of each activity, then press Suggest. A suggestion is no label until you accept it.";
  setText("queue-note", state.queueNote || (waiting ? "" : hint));
}

export function showPanels() {
  const { labels, signals } = state.recording;
  showHeader();
  showRecordings();
  fill("labels", [JSON.stringify(labels), state.label], () => labels.map(labelButton));
  commandButton("rename").hidden = !labels.length;
  showSelection();
  fill("lanes", [signals], () => (lanes().length > 1 ? lanes().map(laneSwitch) : []));
  showQueue();
}

export function listenToFields() {
  const setters = {
    subject: setSubject,
    count: setCount,
    start: (text) => setEdge("start_s", typedSeconds(text)),
    end: (text) => setEdge("end_s", typedSeconds(text)),
  };
  for (const [id, set] of Object.entries(setters)) {
    byId(id).addEventListener("change", ({ target: { value, defaultValue } }) => {
      if (value !== defaultValue) command(() => set(value));
    });
  }
  byId("filter").addEventListener("input", () => update());
}
