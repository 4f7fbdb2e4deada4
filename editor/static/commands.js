// Every command, with its keys. The buttons, the keyboard and the list of keys all come from this table.

import * as editing from "./editing.js";
import { byId, element } from "./format.js";
import { redo, undo } from "./history.js";
import { cancelDrag } from "./pointer.js";
import * as queue from "./queue.js";
import { inTurn, load, state, update } from "./state.js";
import { align, chooseVideo, closeVideo, playOrPause } from "./video.js";
import { clamp, frame, setCursor, showAll, zoom } from "./view.js";

const openNeighbour = (direction) => load(clamp(state.number + direction, 0, state.recordings.length - 1));

const zoomAtCursor = (factor) => zoom(factor, clamp(state.cursor, state.view.from, state.view.to));

const moveCursor = (direction) => (event) =>
  editing.moveCursor(direction, { fine: event.ctrlKey || event.altKey, extend: event.shiftKey });

function fit() {
  const { start_s, end_s } = state.recording.summary;
  if (state.selection && state.view.from <= start_s && state.view.to >= end_s - 1e-6) frame(state.selection);
  else showAll();
}

function deselect() {
  cancelDrag();
  update({ selection: null });
}

function startSuggesting() {
  queue.suggest(); // not awaited, since labelling goes on meanwhile
}

/** By section and name: the keys, what it does, and its function. A row without a function only explains. */
const SECTIONS = {
  Label: {
    drag: [["Drag"], "Make a span with the current label. On the coloured bar, move an edge"],
    bout: [["B"], "Select the bout of steady motion at the cursor. So does a double-click", editing.selectBout],
    digits: [["1 … 0"], "Choose a label, and give it to the selection. Shift reaches the next ten"],
    extend: [["Shift+← →"], "Select a range of time, to label or delete"],
    name: [["L"], "Add a label, or choose one by name", editing.labelByName],
    rename: [["R"], "Rename the current label everywhere", editing.rename],
    event: [["E"], "Mark an event at the cursor", editing.markEvent],
    count: [["C"], "Give the span a count", () => byId("count").select()],
    start: [["["], "Move the selection's start to the cursor", () => editing.setEdge("start_s", state.cursor)],
    end: [["]"], "Move its end to the cursor", () => editing.setEdge("end_s", state.cursor)],
    split: [["S"], "Split at the cursor", editing.split],
    merge: [["M"], "Merge with the next span", editing.merge],
    remove: [["Delete", "Backspace"], "Delete", editing.remove],
    deselect: [["Escape"], "Select nothing", deselect],
    undo: [["Ctrl+Z", "U"], "Undo", undo],
    redo: [["Ctrl+Shift+Z", "Ctrl+Y"], "Redo", redo],
  },
  Suggestions: {
    suggest: [["G"], "Suggest labels, and audit the labels so far", startSuggesting],
    accept: [["Enter"], "Accept. A label's key accepts it with that label", queue.accept],
    reject: [["X"], "Reject", () => queue.answer(null)],
    next: [["N"], "Go to the next", () => queue.step(1)],
    previous: [["P"], "Go to the previous", () => queue.step(-1)],
    acceptVisible: [["Shift+Enter"], "Accept all that are in view", queue.acceptVisible],
  },
  Move: {
    wheel: [["Wheel"], "Zoom. To pan, hold Shift, or drag the time axis"],
    left: [["←"], "Move the cursor back; with Ctrl or Alt, by one sample", moveCursor(-1)],
    right: [["→"], "Move the cursor forward", moveCursor(1)],
    first: [["Home"], "Go to the start", () => setCursor(-Infinity)],
    last: [["End"], "Go to the end", () => setCursor(Infinity)],
    earlier: [["↑"], "Select the previous span", () => editing.selectNeighbour(-1)],
    later: [["↓"], "Select the next span", () => editing.selectNeighbour(1)],
    zoomIn: [["+", "="], "Zoom in", () => zoomAtCursor(0.5)],
    zoomOut: [["-"], "Zoom out", () => zoomAtCursor(2)],
    fit: [["F"], "Show the whole recording, or else the selection", fit],
    scale: [["A"], "Scale the signals to the view, or back", () => update({ scaleToView: !state.scaleToView })],
    previousRecording: [["PageUp"], "Open the previous recording", () => openNeighbour(-1)],
    nextRecording: [["PageDown"], "Open the next recording", () => openNeighbour(1)],
    help: [["?"], "Show these keys", () => byId("help").showModal()],
  },
  Video: {
    video: [["V"], "Open a video", chooseVideo],
    play: [["Space"], "Play or pause", playOrPause],
    align: [["O"], "Set the offset: the frame on show is at the cursor", align],
    closeVideo: [[], "Close the video", closeVideo],
  },
};
const COMMANDS = Object.assign({}, ...Object.values(SECTIONS));
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", " ": "Space" };

/** Run a function as a command of the user: in turn, and with the last error cleared away. */
export const command = (run) =>
  inTurn(() => {
    update({ error: "" });
    return run();
  });

function keyName(event) {
  const key = KEY_NAMES[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  if ("←→".includes(key)) return key;
  // Some keyboards need Shift, Alt or AltGr (Ctrl with Alt) for a sign, so those count only with the rest.
  if (/^[^\w]$/.test(key) && !event.metaKey && (event.altKey || !event.ctrlKey)) return key;
  const control = event.ctrlKey || event.metaKey ? "Ctrl+" : "";
  return `${control}${event.altKey ? "Alt+" : ""}${event.shiftKey ? "Shift+" : ""}${key}`;
}

/** The place of the label that a key in the row of digits chooses, whatever the layout prints on it. */
function labelPlace(event) {
  const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code)?.[1];
  const isOtherKey = event.code.startsWith("Numpad") && event.key !== digit;
  if (!digit || isOtherKey || event.ctrlKey || event.metaKey || event.altKey) return null;
  return ((Number(digit) + 9) % 10) + (event.shiftKey ? 10 : 0);
}

function onKey(event) {
  if (document.querySelector("dialog[open]")) return;
  if (event.target.matches("input:not([type=checkbox])")) {
    if (event.key === "Escape") event.target.value = event.target.defaultValue;
    if (["Enter", "Escape"].includes(event.key)) byId("plot").focus({ preventScroll: true });
    return;
  }
  if (event.target.matches("button, input, video") && ["Enter", " "].includes(event.key)) return;
  const place = labelPlace(event);
  const isLabel = place !== null && place < state.recording.labels.length;
  const run = isLabel
    ? () => editing.applyLabel(state.recording.labels[place])
    : Object.values(COMMANDS).find(([keys]) => keys.includes(keyName(event)))?.[2];
  if (!run) return;
  event.preventDefault();
  // A key that is held down must not answer suggestions that nobody has looked at.
  if (!event.repeat || /^(Arrow|Page|[-+=npz]$)/.test(event.key)) command(() => run(event));
}

export function listenToCommands() {
  document.addEventListener("keydown", onKey);
  document.addEventListener("click", (event) => {
    // After a click, Enter and Space are the editor's again, and do not press the button once more.
    if (event.detail && event.target.closest("button:not(dialog *), [type=checkbox]")) {
      byId("plot").focus({ preventScroll: true });
    }
  });
  for (const button of document.querySelectorAll("[data-command]")) {
    const [keys, explanation, run] = COMMANDS[button.dataset.command];
    button.title = keys.length ? `${explanation} (${keys[0]})` : explanation;
    if (keys.length && !button.ariaLabel && !button.closest("header")) button.append(element("kbd", {}, keys[0]));
    button.addEventListener("click", (event) => command(() => run(event)));
  }
  for (const [title, commands] of Object.entries(SECTIONS)) {
    const rows = Object.values(commands)
      .filter(([keys]) => keys.length)
      .map(([keys, explanation]) => element("p", {}, element("kbd", {}, keys[0]), explanation));
    byId("keys").append(element("section", {}, element("h2", {}, title), ...rows));
  }
}
