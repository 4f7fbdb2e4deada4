// The mouse, pen or finger on the plot.

import { create, movedEdge, selectBout } from "./editing.js";
import { byId, withCount } from "./format.js";
import { change } from "./history.js";
import { RULER, TOP } from "./plot.js";
import { selectSuggestion } from "./queue.js";
import { inTurn, isSuggestion, selectSpan, state, update } from "./state.js";
import { frame, onSample, pan, viewLength, zoom } from "./view.js";

const REACH_PIXELS = 6;
const canvas = byId("plot");

/** The drag under way: what to do as the pointer moves, and when it is released. */
let drag = null;

const secondsPerPixel = () => viewLength() / canvas.clientWidth;

const timeAt = (event) => state.view.from + event.offsetX * secondsPerPixel();

const isNear = (one, other) => Math.abs(one - other) <= REACH_PIXELS * secondsPerPixel();

/**
 * The edge within reach. Of spans too narrow to tell their edges apart, only the selected one counts.
 * A label's edge with free time beside it is held in the band alone, so that a drag below it starts the next span.
 */
function edgeAt(event) {
  const time = timeAt(event);
  const labelled = state.recording.spans.filter(({ label }) => label);
  const isWide = (span) => span.end_s - span.start_s > 3 * REACH_PIXELS * secondsPerPixel();
  const selected = state.selection && state.selection.type !== "blank" ? [state.selection] : [];
  for (const span of [...selected, ...labelled.filter(isWide)]) {
    const [edge, other] = time < (span.start_s + span.end_s) / 2 ? ["start_s", "end_s"] : ["end_s", "start_s"];
    if (!isNear(span[edge], time)) continue;
    const isSaved = (span.type ?? "span") === "span";
    if (event.offsetY < TOP || !isSaved || labelled.some((near) => near[other] === span[edge])) return { span, edge };
  }
  return null;
}

/** The time under the pointer, drawn to a nearby edge of another span, so that spans can meet exactly. */
function snapped(event, except) {
  const time = timeAt(event);
  const edges = state.recording.spans.flatMap((span) => (span.label ? [span.start_s, span.end_s] : []));
  return edges.find((edge) => edge !== except && isNear(edge, time)) ?? onSample(time);
}

function panning(down) {
  const grabbed = timeAt(down);
  return { move: (event) => pan(grabbed - timeAt(event)), finish() {} };
}

function movingEdge({ span, edge }) {
  if (isSuggestion(span) || span.type === "range") {
    const move = (event) => update({ selection: movedEdge(span, edge, snapped(event), true).shown[0] });
    return { move, finish() {} };
  }
  return {
    move: (event) => update({ draft: movedEdge(span, edge, snapped(event, span[edge]), event.altKey) }),
    finish: (draft) => change(draft.hidden, draft.shown),
  };
}

function creating(down) {
  const anchor = snapped(down);
  function move(event) {
    const [start_s, end_s] = [anchor, snapped(event)].sort((one, other) => one - other);
    const shown = start_s < end_s ? [{ start_s, end_s, label: state.label ?? "?", count: null }] : [];
    update({ draft: { hidden: [], shown } });
  }
  return { move, finish: (draft) => draft.shown[0] && create(draft.shown[0]) };
}

function click(time, height) {
  const reach = 2 * secondsPerPixel();
  const holds = (span) => span.start_s <= time && time < span.end_s;
  const nearlyHolds = (span) => span.start_s - reach <= time && time < span.end_s + reach;
  const { spans, suggestions } = state.recording;
  const isBelowBand = height > TOP && height < 2 * TOP - RULER;
  const items = [...suggestions.filter(({ kind }) => kind !== "doubt" || isBelowBand), ...spans];
  const item = items.find(holds) ?? items.find(nearlyHolds);
  update({ cursor: onSample(time) });
  if (height < RULER) return;
  if (item?.kind) selectSuggestion(item);
  else selectSpan(item);
}

function press(down) {
  if (drag) return;
  canvas.setPointerCapture(down.pointerId);
  canvas.focus({ preventScroll: true });
  update({ error: "" });
  const edge = edgeAt(down);
  const pans = down.button !== 0 || down.shiftKey || down.offsetY < RULER;
  drag = { ...(pans ? panning(down) : edge ? movingEdge(edge) : creating(down)), left: down.offsetX };
}

function move(event) {
  if (!drag) {
    canvas.style.cursor = event.offsetY < RULER ? "grab" : edgeAt(event) ? "col-resize" : "crosshair";
    // A narrow span has no room for its name.
    const { spans, suggestions } = state.recording;
    const isUnder = ({ start_s, end_s }) => start_s <= timeAt(event) && timeAt(event) < end_s;
    const item = event.offsetY > RULER && event.offsetY < TOP && (spans.find(isUnder) ?? suggestions.find(isUnder));
    canvas.title = item?.label ? `${withCount(item)}${item.kind ? "?" : ""}` : "";
  } else if (drag.hasMoved || Math.abs(event.offsetX - drag.left) > 3) {
    drag.hasMoved = true;
    const beyond = event.offsetX - Math.max(0, Math.min(canvas.clientWidth, event.offsetX));
    if (state.draft && beyond) pan(Math.sign(beyond) * 12 * secondsPerPixel());
    drag.move(event);
  }
}

function release(event) {
  const [ended, draft] = [drag, state.draft];
  drag = null;
  if (ended && !ended.hasMoved && event.button === 0) inTurn(click.bind(null, timeAt(event), event.offsetY));
  if (!ended?.hasMoved || !draft) return;
  inTurn(async () => {
    try {
      await ended.finish(draft);
    } finally {
      if (state.draft === draft) update({ draft: null });
    }
  });
}

export function cancelDrag() {
  drag = null;
  update({ draft: null });
}

function wheel(event) {
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    pan((event.deltaX || event.deltaY) * pixels * secondsPerPixel());
  } else {
    zoom(Math.exp(event.deltaY * pixels * (event.ctrlKey ? 0.01 : 0.002)), timeAt(event)); // a pinch sets ctrlKey
  }
}

export function listenToPointer() {
  canvas.addEventListener("pointerdown", press);
  canvas.addEventListener("pointermove", move);
  canvas.addEventListener("pointerup", release);
  canvas.addEventListener("pointercancel", cancelDrag);
  canvas.addEventListener("dblclick", () => inTurn(() => (state.selection ? frame(state.selection) : selectBout())));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", wheel, { passive: false });
}
