// Suggestions and the audit's doubts: making them, going through them and answering them.

import { change } from "./history.js";
import { post, Refusal } from "./server.js";
import { inTurn, isSuggestion, load, overlaps, state, update } from "./state.js";
import { frame } from "./view.js";

/** The place in the queue. Items before it were skipped. */
let place = 0;
let isLearning = false;
let hasNewAnswers = false;
let isAuditing = false;

export const selectSuggestion = (item) =>
  update({ selection: { ...item, type: item.kind === "doubt" ? "doubt" : "suggestion", offered: item } });

export async function goTo(wanted) {
  const { queue } = state.recording;
  if (!queue.length) return update({ selection: null });
  place = (wanted + queue.length) % queue.length;
  const item = queue[place];
  if (item.recording !== state.number) await load(item.recording);
  selectSuggestion(item);
  frame(item);
  update({ cursor: item.start_s });
}

export const step = (direction) => goTo(isSuggestion(state.selection) ? place + direction : 0);

/** Give the selected suggestion this label. With null, reject it. */
export async function answer(label) {
  const { selection } = state;
  if (!isSuggestion(selection)) throw new Refusal("Select a suggestion first; N goes to the next");
  if (selection.type === "doubt" && [null, selection.doubted].includes(label)) {
    await post("dismiss", selection.offered);
    await load();
  } else {
    // A rejected suggestion is saved as a span without a label, so that it is not offered again.
    await change([], [{ ...selection, label: label ?? "", count: label ? selection.count : null }]);
    learnAgain();
  }
  await goTo(place < state.recording.queue.length ? place : 0);
}

export const accept = () => answer(state.selection?.label);

/** Accept each suggestion that lies wholly in view. Doubts are left for one look each. */
export async function acceptVisible() {
  const { from, to } = state.view;
  const chosen = state.selection?.type === "suggestion" ? [state.selection] : [];
  const others = state.recording.suggestions.filter((item) => !chosen.some((one) => overlaps(one, item)));
  const visible = [...others, ...chosen].filter(
    ({ kind, start_s, end_s }) => kind !== "doubt" && start_s >= from - 1e-6 && end_s <= to + 1e-6,
  );
  if (!visible.length) throw new Refusal("No suggestion lies wholly in view");
  await change([], visible);
  update({ selection: null });
  learnAgain();
}

/** Train in the background, so that labelling can go on. Resolves to whether that worked. */
async function train() {
  update({ suggesting: true });
  try {
    do {
      hasNewAnswers = false;
      await post("suggest");
      await inTurn(() => load());
    } while (hasNewAnswers);
    return true;
  } catch (error) {
    update({ queueNote: `${error.message}.` });
    return false;
  } finally {
    update({ suggesting: false });
  }
}

function learnAgain() {
  hasNewAnswers = true;
  if (isLearning && !state.suggesting) train();
}

async function audit() {
  isAuditing = true;
  update({ queueNote: "Looking for wrong labels…" });
  try {
    const doubts = await post("audit");
    await inTurn(() => load());
    update({
      queueNote: doubts ? `The audit doubts ${doubts} of the labelled spans.` : "The audit found no wrong label.",
    });
  } catch (error) {
    update({ queueNote: `${error.message}.` });
  }
  isAuditing = false;
}

export async function suggest() {
  if (state.suggesting) return;
  const { selection, view } = state;
  update({ queueNote: "" });
  if (!(await train())) return;
  isLearning = !state.hasModel;
  // Go to the first item, unless the user has gone on working meanwhile.
  const isWaiting = () => state.view === view && state.selection?.start_s === selection?.start_s && !state.draft;
  await inTurn(() => isWaiting() && goTo(0));
  if (!isAuditing) await audit();
}
