// What the user can do to spans and labels.

import { askName } from "./dialogs.js";
import { change, renameLabel } from "./history.js";
import { answer } from "./queue.js";
import { post, Refusal } from "./server.js";
import { isSuggestion, load, sameTimes, selectSpan, state, update } from "./state.js";
import { clamp, onSample, period, setCursor, viewLength } from "./view.js";

const EVENT_S = 1;
const LONGEST_EVENT_S = 5;

const labelled = () => state.recording.spans.filter(({ label }) => label);

const holdsCursor = (span) => span.start_s <= state.cursor && state.cursor < span.end_s;

/** The selected span, or else the one under the cursor. */
function target() {
  const span = state.selection?.type === "span" ? state.selection : labelled().find(holdsCursor);
  if (!span) throw new Refusal("Select a span first");
  return span;
}

async function askLabel(question) {
  const typed = await askName(question);
  if (!typed) return null;
  const label = await post("labels", { name: typed });
  await load();
  update({ label });
  return label;
}

/** A new span with the current label. */
export async function create(range) {
  const label = state.label ?? (await askLabel("What is this? Name its label:"));
  if (label) await change([], [{ ...range, label, count: null }]);
}

/** Select the bout of steady motion around the cursor, ready for a label's key. */
export async function selectBout() {
  const { start_s, end_s } = await post(`recordings/${state.number}/bout`, state.cursor);
  update({ selection: { type: "range", anchor: null, start_s, end_s } });
}

/** Make this the label of new spans, and of the selection. */
export async function applyLabel(label) {
  if (!label) return;
  const { selection } = state;
  update({ label });
  if (isSuggestion(selection)) await answer(label);
  else if (selection) await change([], [{ ...selection, label }]);
}

export const labelByName = async () => applyLabel(await askLabel("A new label, or a known one:"));

export async function rename() {
  if (!state.label) throw new Refusal("There is no label to rename yet");
  const name = await askName(`Rename “${state.label}” in all recordings to:`, state.label);
  if (name && name !== state.label) await renameLabel(state.label, name);
}

/** A short span around the cursor, as long as the label's last event. */
export function markEvent() {
  const lengths = labelled()
    .filter(({ label }) => label === state.label)
    .map((span) => span.end_s - span.start_s);
  const half = Math.max(period(), (lengths.findLast((length) => length <= LONGEST_EVENT_S) ?? EVENT_S) / 2);
  return create({ start_s: onSample(state.cursor - half), end_s: onSample(state.cursor + half) });
}

/** What moving an edge of a span replaces. A neighbour that shares the edge follows it, unless `alone`. */
export function movedEdge(span, edge, time, alone = false) {
  const other = edge === "start_s" ? "end_s" : "start_s";
  const bounds = edge === "start_s" ? [-Infinity, span.end_s - period()] : [span.start_s + period(), Infinity];
  const moved = { ...span, [edge]: onSample(clamp(time, ...bounds)) };
  const neighbour = !alone && labelled().find((near) => Math.abs(near[other] - span[edge]) < period() / 2);
  if (!neighbour) return { hidden: [span], shown: [moved] };
  const followed = { ...neighbour, [other]: moved[edge] };
  return { hidden: [span, neighbour], shown: followed.end_s > followed.start_s ? [moved, followed] : [moved] };
}

/** Move an edge of the selection. A suggestion stays a suggestion until it is accepted. */
export async function setEdge(edge, time) {
  const { selection } = state;
  if (!Number.isFinite(time)) throw new Refusal("Type the time in seconds, or as 1:05.2");
  const span = selection && selection.type !== "blank" ? selection : { ...target(), type: "span" };
  if (edge === "start_s" ? time >= span.end_s : time <= span.start_s) {
    throw new Refusal("A span must end after it starts");
  }
  const { hidden, shown } = movedEdge(span, edge, time, span.type !== "span");
  if (span.type === "span") await change(hidden, shown);
  else update({ selection: shown[0] });
}

export function setCount(text) {
  if (!/^\s*\d{0,9}\s*$/.test(text)) throw new Refusal("A count must be a whole number");
  const count = text.trim() ? Number(text) : null;
  if (state.selection?.type === "suggestion") return update({ selection: { ...state.selection, count } });
  return change([], [{ ...target(), count }]);
}

/** Of a span, selects the second half, which is usually the one to relabel. Of a suggestion, keeps the first. */
export function split() {
  const time = onSample(state.cursor);
  const { selection } = state;
  if (isSuggestion(selection) && selection.start_s < time && time < selection.end_s) {
    return update({ selection: { ...selection, end_s: time, count: null } });
  }
  const span = labelled().find(({ start_s, end_s }) => start_s < time && time < end_s);
  if (!span) throw new Refusal("To split a span, put the cursor inside it");
  const halves = [{ start_s: time }, { end_s: time }].map((edge) => ({ ...span, ...edge, count: null }));
  return change([], halves);
}

/** With the next span, and the time between them. Counts add up if both spans have one. */
export function merge() {
  const span = target();
  const next = labelled().find(({ start_s }) => start_s > span.start_s);
  if (!next) throw new Refusal("There is no later span to merge this one with");
  const count = span.count === null || next.count === null ? null : span.count + next.count;
  return change([], [{ ...span, end_s: next.end_s, count }]);
}

export function remove() {
  if (isSuggestion(state.selection)) return answer(null);
  return change([state.selection ?? target()], []);
}

/** Move the cursor by a hundredth of the view, or by a sample if `fine`. With `extend`, select the time passed. */
export function moveCursor(direction, { fine, extend }) {
  const { cursor, selection, recording } = state;
  const anchor = selection?.anchor ?? onSample(cursor);
  const wanted = cursor + direction * Math.max(period(), fine ? 0 : viewLength() / 100);
  const starts = recording.stretches.flat().filter((time) => direction * (time - cursor) > period() / 2);
  const acrossGap = (direction > 0 ? starts[0] : starts.at(-1)) ?? cursor;
  setCursor(onSample(wanted) === cursor ? acrossGap : onSample(wanted));
  if (!extend) {
    // The selection stays, so that [ and ] can move its edges. The next range starts afresh at the cursor.
    if (selection?.type === "range") update({ selection: { ...selection, anchor: null } });
    return;
  }
  const [start_s, end_s] = [Math.min(anchor, state.cursor), Math.max(anchor, state.cursor)];
  update({ selection: start_s < end_s ? { type: "range", anchor, start_s, end_s } : null });
}

export function selectNeighbour(direction) {
  const spans = labelled().filter((span) => !(state.selection && sameTimes(span, state.selection)));
  const span =
    direction > 0
      ? spans.find(({ start_s }) => start_s >= state.cursor)
      : spans.findLast(({ start_s }) => start_s < state.cursor);
  if (!span) return;
  selectSpan(span);
  setCursor(span.start_s);
}
