// Times, colours and elements as the page shows them.

import { state } from "./state.js";

const COLOURS = [
  ["#5b9bf0", "#f5a04a", "#4cbf82", "#b785e6", "#3fc4d4", "#ee85b8", "#d1be36", "#c4926f", "#8f93e6", "#9bbb45"],
  ["#ea7f6b", "#63aca7", "#a9c9f5", "#f7c48b", "#97d9a5", "#d2b4ee", "#94dfe3", "#f4b6d2", "#e3dc7c", "#d0ad98"],
].flat();

export const colourOf = (label) => COLOURS[state.recording.labels.indexOf(label) % COLOURS.length] ?? "#8b95a3";

export const byId = (id) => document.getElementById(id);

/** Children that are strings become text, so a label or a file's name is never taken for markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function swatch(label, suggested = false) {
  const made = element("span", { className: suggested ? "swatch suggested" : "swatch" });
  made.style.setProperty("--colour", colourOf(label));
  return made;
}

/** As 1:05.25, or as 2:01:05.25 from an hour on. */
export function clock(seconds, decimals = 0) {
  const [whole, fraction] = Math.abs(seconds).toFixed(decimals).split(".");
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60].slice(whole < 3600 ? 1 : 0);
  const text = parts.map((part, place) => String(part).padStart(place ? 2 : 1, "0")).join(":");
  return `${seconds < 0 ? "−" : ""}${text}${fraction ? `.${fraction}` : ""}`;
}

export function duration(seconds) {
  if (seconds < 100) return `${Number(seconds.toFixed(seconds < 1 ? 2 : seconds < 10 ? 1 : 0))} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const withCount = ({ label, count }) => (count === null ? label : `${label} × ${count}`);

export const percent = (share) => `${Math.floor(100 * share + 0.01)}%`;

/** Without the folder that all recordings share. */
export const shortName = ({ name }) =>
  state.folder && name.startsWith(state.folder) ? name.slice(state.folder.length).replace(/^[/\\]/, "") : name;

/** The seconds of a time typed as 65.25 or 1:05.25, with either decimal mark. NaN for any other text. */
export function typedSeconds(text) {
  const [, minus, time] = /^\s*([-−]?)((?:\d+:){0,2}(?:\d+[.,]?\d*|[.,]\d+))\s*s?\s*$/.exec(text) ?? [];
  if (!time) return Number.NaN;
  const parts = time.replace(",", ".").split(":");
  return (minus ? -1 : 1) * parts.reduce((seconds, part) => 60 * seconds + Number(part), 0);
}
