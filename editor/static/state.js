// What the page shows. The labels are a copy of what the server has saved, and are never ahead of it.

import { get, Refusal } from "./server.js";

export const state = {
  recordings: [],
  folder: "",
  hasModel: false,
  number: 0,
  /** The open recording, as /recordings/N describes it. */
  recording: null,
  /** Whether its file has changed on disk since it was opened. */
  wasReadAgain: false,
  view: { from: 0, to: 1 },
  cursor: 0,
  /** Null, or a span with a `type`: "span", "blank" (no label), "range", "suggestion" or "doubt". */
  selection: null,
  /** The label that a new span gets. */
  label: null,
  /** While the pointer drags: the spans that it hides, and those that it shows in their place. */
  draft: null,
  hiddenLanes: new Set(),
  scaleToView: false,
  saving: "",
  error: "",
  queueNote: "",
  suggesting: false,
};

const listeners = [];
let isScheduled = false;

/** Call `listener` before the next frame whenever the state has changed. */
export const watch = (listener) => listeners.push(listener);

export function update(changes = {}) {
  Object.assign(state, changes);
  if (isScheduled) return;
  isScheduled = true;
  requestAnimationFrame(() => {
    isScheduled = false;
    for (const listener of listeners) listener();
  });
}

let last = Promise.resolve();
let pending = 0;

/** Run a task after all earlier ones, so that keys pressed quickly each act on the result of the one before. */
export function inTurn(task) {
  pending += 1;
  document.body.ariaBusy = "true";
  last = last
    .then(task)
    .catch(showError)
    .finally(() => {
      pending -= 1;
      document.body.ariaBusy = String(pending > 0);
      update();
    });
  return last;
}

export function showError(error) {
  if (!(error instanceof Refusal)) console.error(error);
  update({ error: `${error.message}.` });
}

export const hasPendingTasks = () => pending > 0;

export const overlaps = (one, other) => one.start_s < other.end_s && other.start_s < one.end_s;

export const sameTimes = (one, other) => one.start_s === other.start_s && one.end_s === other.end_s;

export const isSuggestion = (selection) => ["suggestion", "doubt"].includes(selection?.type);

export const selectSpan = (span) =>
  update({ selection: span ? { ...span, type: span.label ? "span" : "blank" } : null });

/** Fetch a recording's labels and the queue. Another recording than the open one is shown whole. */
export async function load(number = state.number) {
  const recording = await get(`recordings/${number}`);
  const { start_s, end_s, read_at } = recording.summary;
  const before = number === state.number ? state.recording?.summary : null;
  update({ wasReadAgain: Boolean(before) && (state.wasReadAgain || before.read_at !== read_at) });
  if (!before || state.view.from < start_s - 1e-6 || state.view.to > end_s + 1e-6) {
    update({ view: { from: start_s, to: end_s }, cursor: start_s, selection: null });
  }
  const label = recording.labels.includes(state.label) ? state.label : (recording.labels[0] ?? null);
  update({ number, recording, label, recordings: state.recordings.with(number, recording.summary) });
  if (["span", "blank"].includes(state.selection?.type)) {
    selectSpan(recording.spans.find((span) => sameTimes(span, state.selection)));
  }
}

export async function loadList() {
  const { recordings, folder, has_model } = await get("recordings");
  update({ recordings, folder, hasModel: has_model });
}
