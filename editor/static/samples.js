// The samples to draw. Zooming and panning redraw what is at hand at once, and finer points follow.

import { get } from "./server.js";
import { showError, state, update } from "./state.js";
import { viewLength } from "./view.js";

const WHOLE_POINTS = 1500;

let whole = null;
let detail = null;
let fetching = false;
let failedView = null;

/** Changes when another recording is opened, or its samples have changed on disk. */
const identity = () => `${state.number} ${state.recording.summary.read_at}`;

const current = (fetched) => (fetched?.identity === identity() ? fetched : null);

async function fetchPieces(from, to, points) {
  const asked = { identity: identity(), from, to, step: (to - from) / points };
  const query = new URLSearchParams({ from_s: from, to_s: to, points: Math.min(20000, Math.round(points)) });
  return { ...asked, pieces: await get(`recordings/${state.number}/samples?${query}`) };
}

async function fetchMissing(pixels) {
  const { from, to } = state.view;
  const { start_s, end_s } = state.recording.summary;
  const step = viewLength() / pixels;
  if (!current(whole)) {
    whole = await fetchPieces(start_s, end_s, WHOLE_POINTS);
  } else if (!current(detail) || from < detail.from || to > detail.to || !isNear(detail.step, step)) {
    detail = await fetchPieces(from - viewLength(), to + viewLength(), 3 * pixels);
  } else {
    return;
  }
  update();
}

const isNear = (step, wanted) => step < 1.5 * wanted && step > wanted / 3;

/** The pieces of the whole recording, coarsely. */
export const wholePieces = () => current(whole)?.pieces ?? [];

/** The best pieces at hand for the view. Asks for better ones, one request at a time. */
export function visiblePieces(pixels) {
  if (!fetching && failedView !== state.view) {
    fetching = true;
    fetchMissing(pixels)
      .catch((error) => {
        failedView = state.view;
        showError(error);
      })
      .finally(() => {
        fetching = false;
      });
  }
  const covers = current(detail) && detail.from <= state.view.from && state.view.to <= detail.to;
  return covers ? detail.pieces : wholePieces();
}

/** The signals that are drawn together: the axes of one quantity of one node. */
export function lanes() {
  const found = new Map();
  for (const [column, { node, quantity, axis, unit }] of state.recording.signals.entries()) {
    const name = quantity === "accel" ? node : `${node} ${quantity}`;
    if (!found.has(name)) found.set(name, { name, unit, columns: [], axes: [] });
    found.get(name).columns.push(column);
    found.get(name).axes.push(axis);
  }
  return [...found.values()];
}
