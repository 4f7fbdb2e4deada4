// A video from the user's disk, in step with the cursor. The browser reads the file; the server never sees it.

import { byId, typedSeconds } from "./format.js";
import { Refusal } from "./server.js";
import { inTurn, showError, state, update } from "./state.js";
import { clamp, setCursor } from "./view.js";

const [video, offsetField, linked] = ["video", "offset", "linked"].map(byId);

/** For each recording that has a video: its address, and the recording's time at its first frame. */
const videos = new Map();
let shown;
/** The cursor's time when it and the video were last put in step. */
let cursorInStep = null;

export const chooseVideo = () => byId("video-file").click();

export function closeVideo() {
  if (shown) URL.revokeObjectURL(shown.address);
  videos.delete(state.number);
}

export async function playOrPause() {
  if (!shown) return;
  if (video.paused) await video.play().catch(() => {});
  else video.pause();
}

function setOffset(seconds) {
  if (!Number.isFinite(seconds)) throw new Refusal("Type the video's start in seconds, or as 1:05.2");
  shown.offset = Number(seconds.toFixed(3));
  offsetField.value = shown.offset;
  cursorInStep = null;
}

/** Set the offset so that the frame on show lies at the cursor. */
export function align() {
  if (!shown) throw new Refusal("Open a video first");
  setOffset(state.cursor - video.currentTime);
  linked.checked = true;
}

function moveCursorToVideo() {
  if (!shown || !linked.checked) return;
  setCursor(shown.offset + video.currentTime);
  cursorInStep = state.cursor;
}

const videoTimeAtCursor = () => clamp(state.cursor - shown.offset, 0, video.duration);

/** Called for each frame of the page. Whichever of the cursor and the video has moved leads the other. */
export function followVideo() {
  if (shown !== videos.get(state.number)) {
    shown = videos.get(state.number);
    byId("video-box").hidden = !shown;
    document.body.classList.toggle("with-video", Boolean(shown));
    if (shown) {
      video.src = shown.address;
      setOffset(shown.offset);
    } else {
      video.removeAttribute("src");
      video.load();
    }
  }
  if (!shown || !linked.checked || !video.readyState) return;
  if (state.cursor !== cursorInStep) {
    cursorInStep = state.cursor;
    video.currentTime = videoTimeAtCursor();
  }
  if (!video.paused) moveCursorToVideo();
}

export function listenToVideo() {
  byId("video-file").addEventListener("change", ({ target }) => {
    if (!target.files.length) return;
    closeVideo();
    videos.set(state.number, {
      address: URL.createObjectURL(target.files[0]),
      offset: state.recording.summary.start_s,
    });
    target.value = "";
    update();
  });
  offsetField.addEventListener("change", () => inTurn(() => setOffset(typedSeconds(offsetField.value))));
  linked.addEventListener("change", () => {
    cursorInStep = null;
    update();
  });
  for (const name of ["loadedmetadata", "play"]) video.addEventListener(name, () => update());
  video.addEventListener("seeked", () => {
    // The user has dragged the video's own slider.
    const isAway = shown && state.cursor === cursorInStep && Math.abs(video.currentTime - videoTimeAtCursor()) > 0.05;
    if (isAway) moveCursorToVideo();
  });
  video.addEventListener("error", () => {
    if (shown) showError(new Refusal("This browser cannot play that video; convert it to MP4 (H.264) or WebM"));
  });
}
