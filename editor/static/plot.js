// Draws the time axis, the spans, the suggestions and the signals.

import { placesWithin, surface, thinned, trace } from "./canvas.js";
import { byId, clock, colourOf, withCount } from "./format.js";
import { lanes, visiblePieces, wholePieces } from "./samples.js";
import { isSuggestion, overlaps, sameTimes, state } from "./state.js";

export const RULER = 24;
const BAND = 28;
export const TOP = RULER + BAND;
const AXIS_COLOURS = { x: "#d9533c", y: "#259a63", z: "#3a7be0", "": "#8b95a3" };
const LEAST_RANGE = { mg: 200, dps: 20, hpa: 0.5 };
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

export function drawPlot() {
  const plot = surface(byId("plot"), state.view.from, state.view.to);
  const inView = (span) => overlaps(span, { start_s: plot.from, end_s: plot.to });
  const { selection, draft, recording } = state;
  const kept = recording.spans.filter((span) => inView(span) && !draft?.hidden.some((old) => sameTimes(old, span)));
  const chosen = isSuggestion(selection) ? [selection] : [];
  const others = recording.suggestions.filter((span) => inView(span) && !chosen.some((one) => overlaps(one, span)));
  drawGaps(plot);
  drawRuler(plot);
  for (const span of [...thinned(plot, kept), ...(draft?.shown ?? [])]) drawSpan(plot, span);
  for (const suggestion of [...thinned(plot, others), ...chosen.filter(inView)]) drawSuggestion(plot, suggestion);
  drawLanes(plot);
  if (selection && !draft && inView(selection)) drawSelection(plot, selection);
  drawCursor(plot);
}

/** The smallest of 1, 2, 5, 10, 20 and so on that is at least this. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function drawRuler({ context, width, height, from, to, colour, x }) {
  const least = ((to - from) * (context.measureText(clock(to, 2)).width + 45)) / width;
  const days = 86400 * Math.ceil(least / 86400);
  const step = least < 1 ? roundStep(least) : (CLOCK_STEPS.find((seconds) => seconds >= least) ?? days);
  for (let tick = Math.floor(from / step); tick * step < to; tick++) {
    const left = Math.round(x(tick * step));
    context.fillStyle = colour("faint");
    context.fillRect(left, 6, 1, height);
    context.fillStyle = colour("soft");
    context.fillText(clock(tick * step, Math.max(0, Math.ceil(-Math.log10(step)))), left + 4, RULER / 2 + 1);
  }
}

function drawGaps(plot) {
  const { stretches } = state.recording;
  for (let place = 1; place < stretches.length; place++) {
    const gap = { start_s: stretches[place - 1][1], end_s: stretches[place][0] };
    if (gap.end_s < plot.from || gap.start_s > plot.to) continue;
    plot.fill(gap, TOP, plot.height, plot.colour("rule"), 0.7);
    caption(plot, gap, "no samples", (TOP + plot.height) / 2, plot.colour("soft"));
  }
}

function caption({ context, extent }, span, text, middle, fillStyle) {
  const [left, length] = extent(span);
  if (length < 28) return;
  context.save();
  context.beginPath();
  context.rect(left, middle - BAND / 2, length - 4, BAND);
  context.clip();
  context.fillStyle = fillStyle;
  context.fillText(text, Math.max(0, left) + 6, middle + 1);
  context.restore();
}

function drawSpan(plot, span) {
  if (!span.label) {
    plot.fill(span, TOP - 4, 3, plot.colour("soft"), 0.5);
    caption(plot, span, "no label", RULER + BAND / 2 - 2, plot.colour("soft"));
    return;
  }
  plot.fill(span, RULER, BAND, colourOf(span.label));
  plot.fill(span, TOP, plot.height, colourOf(span.label), 0.16);
  if (plot.extent(span)[1] > 4) plot.fill({ ...span, end_s: span.start_s }, RULER, plot.height, plot.colour("card"));
  caption(plot, span, withCount(span), RULER + BAND / 2, "#10151c");
}

/** A suggestion is hollow and dashed, where a label is solid. A doubt lies below the label that it doubts. */
function drawSuggestion(plot, suggestion) {
  const { context } = plot;
  const [left, length] = plot.extent(suggestion);
  const isDoubt = suggestion.kind === "doubt";
  const top = isDoubt ? TOP + 1 : RULER;
  const edgeColour = isDoubt ? plot.colour("bad") : colourOf(suggestion.label);
  if (length < 5) {
    plot.fill(suggestion, top + BAND / 2 - 2, 4, edgeColour);
    return;
  }
  plot.fill(suggestion, top + 2, BAND - 4, plot.colour("card"));
  plot.fill(suggestion, top + 2, BAND - 4, colourOf(suggestion.label), 0.12);
  context.save();
  context.setLineDash([5, 3]);
  Object.assign(context, { lineWidth: 2, strokeStyle: edgeColour });
  context.strokeRect(left + 1, top + 2, Math.max(1, length - 3), BAND - 4);
  context.restore();
  caption(plot, suggestion, `${withCount(suggestion)}?`, top + BAND / 2, plot.colour(isDoubt ? "bad" : "soft"));
}

function drawSelection(plot, selection) {
  const { context, height } = plot;
  const [left, length] = plot.extent(selection);
  if (selection.type !== "span") plot.fill(selection, TOP, height, plot.colour("soft"), 0.07);
  context.save();
  context.setLineDash(selection.type === "span" ? [] : [5, 4]);
  Object.assign(context, { lineWidth: 1.5, strokeStyle: plot.colour("ink"), fillStyle: plot.colour("ink") });
  context.strokeRect(left, RULER, length, height);
  for (const edge of [left, left + length]) context.fillRect(edge - 2.5, RULER + 3, 5, BAND - 6);
  context.restore();
}

function drawCursor({ context, width, height, from, to, colour, x }) {
  if (state.cursor < from || state.cursor > to) return;
  const text = clock(state.cursor, to - from < 5 ? 3 : 2);
  const length = context.measureText(text).width + 10;
  const left = Math.min(width - length, Math.max(0, x(state.cursor) - length / 2));
  context.fillStyle = colour("accent");
  context.fillRect(x(state.cursor) - 0.5, RULER - 4, 1, height);
  context.beginPath();
  context.roundRect(left, 3, length, RULER - 6, 4);
  context.fill();
  context.fillStyle = "#fff";
  context.fillText(text, left + 5, RULER / 2 + 1);
}

function drawLanes(plot) {
  const { context, width } = plot;
  const shown = lanes().filter((lane) => !state.hiddenLanes.has(lane.name));
  const pieces = visiblePieces(width);
  const height = (plot.height - TOP) / shown.length;
  for (const [place, lane] of shown.entries()) {
    const top = TOP + place * height;
    const [low, high] = state.scaleToView ? valueRange(lane, pieces, plot.from, plot.to, 0) : wholeRange(lane);
    const y = (value) => top + (height * (high - value)) / (high - low);
    context.save();
    context.beginPath();
    context.rect(0, top, width, height);
    context.clip();
    const step = roundStep(((high - low) * Math.min(45, Math.max(14, height / 7))) / height);
    const ticks = Array.from({ length: (high - low) / step + 1 }, (_, tick) => (Math.ceil(low / step) + tick) * step);
    Object.assign(context, { fillStyle: plot.colour("soft"), globalAlpha: place ? 0.6 : 0.2 });
    context.fillRect(0, Math.ceil(top), width, 1);
    context.globalAlpha = 0.1;
    for (const value of ticks) context.fillRect(0, Math.round(y(value)), width, 1);
    context.globalAlpha = 0.9;
    for (const [index, column] of lane.columns.entries()) {
      context.strokeStyle = AXIS_COLOURS[lane.axes[index]];
      trace(plot, pieces, column, y);
    }
    context.globalAlpha = 1;
    for (const value of ticks.filter((tick) => y(tick) > top + 12 && y(tick) < top + height - 4)) {
      haloed(plot, String(Number(value.toFixed(2))), 6, y(value) - 1, plot.colour("soft"));
    }
    drawLegend(plot, lane, top + height - 12);
    context.restore();
  }
}

/** Text that stays readable over the signals. */
function haloed({ context, colour }, text, left, middle, fillStyle) {
  Object.assign(context, { fillStyle, strokeStyle: colour("card"), lineWidth: 3 });
  context.strokeText(text, left, middle);
  context.fillText(text, left, middle);
}

function drawLegend(plot, lane, middle) {
  const title = `${lane.name}, ${lane.unit === "hpa" ? "hPa" : lane.unit}`;
  const right = plot.width - 6 - 13 * lane.axes.length;
  haloed(plot, title, right - 8 - plot.context.measureText(title).width, middle, plot.colour("soft"));
  for (const [index, axis] of lane.axes.entries()) haloed(plot, axis, right + 13 * index, middle, AXIS_COLOURS[axis]);
}

const wholeRanges = new WeakMap();

/** One scale for the whole recording, so that a movement looks the same wherever the view is. */
function wholeRange(lane) {
  const pieces = wholePieces();
  if (!wholeRanges.has(pieces)) wholeRanges.set(pieces, new Map());
  const ranges = wholeRanges.get(pieces);
  if (!ranges.has(lane.name)) ranges.set(lane.name, valueRange(lane, pieces, -1e12, 1e12, 0.0005));
  return ranges.get(lane.name);
}

/** The lowest and highest value to show. The share `outliers` at each end may lie outside. */
function valueRange(lane, pieces, from, to, outliers) {
  const lists = pieces.flatMap((piece) => {
    const [first, stop] = placesWithin(piece, from, to);
    const signals = lane.columns.flatMap((column) => [piece.lows[column], piece.highs?.[column] ?? []]);
    return signals.flatMap((signal) => signal.slice(first, Math.max(first, stop)));
  });
  const values = Float64Array.from(lists).sort();
  const skipped = Math.floor(outliers * values.length);
  const [low, high] = [values[skipped] ?? 0, values[values.length - 1 - skipped] ?? 0];
  const half = 0.56 * Math.max(high - low, LEAST_RANGE[lane.unit]);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}
