// Turns gestures into pending edits, and saves them as one batch.
import { EVENT_NAME, Pending, described, edited, onStoredClock } from "./edits.js";
import { clamp, nearest } from "./series.js";

const COARSEST_PIXEL_S = { heart: 0.07, breath: 0.4 }; // Further out, a click could mean either of two events.
const SNAP_PX = 10;

export class Editor {
  saving = false;
  refusal = "";
  #viewer;

  constructor(viewer, outline) {
    this.#viewer = viewer;
    this.pending = new Pending(outline);
  }

  /** Works out `events`, by vital sign, from the saved ones and the pending edits. */
  refresh() {
    const { outline } = this.#viewer;
    const entries = Object.entries(outline.events);
    this.events = Object.fromEntries(entries.map(([vital, saved]) => [vital, edited(saved, vital, this.edits)]));
  }

  /** A read-only dashboard shows none, though the tab may hold some from before. */
  get edits() {
    return this.#viewer.outline.editable ? this.pending.edits : [];
  }

  eventNear(vital, time_s, reach_s) {
    const events = this.events[vital];
    const index = events ? nearest(events.time_s, time_s, reach_s) : -1;
    return index < 0 ? null : { vital, time_s: events.time_s[index], doubt: events.doubt[index] };
  }

  add(vital, time_s) {
    if (this.#hasRoom(vital, time_s)) this.#editEvent("add-beat", vital, { time_s });
  }

  move({ vital, time_s }, to_s) {
    if (this.#hasRoom(vital, to_s, time_s)) this.#editEvent("move-beat", vital, { time_s, to_s });
  }

  /** Calls `place` with the time that the pointer means: on an ECG, the top of the R wave beside it. */
  async aim(strip, pointed_s, place) {
    const viewer = this.#viewer;
    if (!this.isCloseEnough(strip)) return;
    const request = { time_s: clamp(pointed_s, ...strip.span_s), reach_s: SNAP_PX * strip.secondsPerPixel };
    try {
      const { time_s } = strip.lane.snaps ? await viewer.ask("peak", request) : request;
      if (viewer.editor === this) place(time_s);
    } catch (error) {
      viewer.controls.say(error.message, "poor");
    }
  }

  remove(event) {
    if (event) this.#editEvent("remove-beat", event.vital, { time_s: event.time_s });
    else this.#viewer.controls.say("Click a beat or a breath first, or step to a doubtful one.");
  }

  exclude(span_s) {
    const { controls, outline } = this.#viewer;
    const [start_s, end_s] = span_s.map((edge_s) => clamp(Number(edge_s.toFixed(3)), 0, outline.duration_s));
    if (start_s < end_s) this.#append({ kind: "exclude-span", vital: controls.typed.scope, start_s, end_s });
    else controls.say("A span must start within the recording, and end after it starts.", "poor");
  }

  /** Applies `change` to the pending edits, unless they are on their way to the server. */
  revise(change) {
    if (this.saving || !this.#viewer.outline.editable) return;
    change(this.pending);
    this.refusal = "";
    this.refresh();
    this.#viewer.choose(null);
  }

  async save() {
    const [viewer, { edits, reason, batch }] = [this.#viewer, this.pending];
    if (this.saving || !edits.length) return;
    const { outline } = viewer;
    [this.saving, this.refusal] = [true, ""];
    viewer.redraw();
    try {
      const { message } = await viewer.ask("save", { recording: outline.recording, batch, reason, edits });
      if (viewer.outline === outline) outline.events = this.events; // Until the page has read the study again.
      this.pending.forget();
      if (viewer.editor === this) this.refresh();
      viewer.controls.say(message, "good");
    } catch (error) {
      this.refusal = `${error.message} Your edits are still pending, and × drops one.`;
    }
    viewer.link.tell(); // After a refusal too, whose cause may be a change that this tab has not seen.
    this.saving = false;
    viewer.redraw();
  }

  isCloseEnough({ lane, secondsPerPixel }) {
    const close = secondsPerPixel <= COARSEST_PIXEL_S[lane.events];
    if (!close) this.#viewer.controls.say(`Zoom in further to edit a ${EVENT_NAME[lane.events]}.`, "poor");
    return close;
  }

  #hasRoom(vital, time_s, leaving_s) {
    const events = this.events[vital];
    const others_s = events.time_s.filter((other_s) => other_s !== leaving_s);
    const taken_s = others_s[nearest(others_s, time_s, events.least_gap_s)];
    const refuse = (text) => void this.#viewer.controls.say(text, "poor");
    if (taken_s !== undefined) return refuse(`There is a ${EVENT_NAME[vital]} at ${taken_s.toFixed(3)} s already.`);
    if (time_s !== clamp(time_s, 0, this.#viewer.outline.duration_s)) return refuse(`${time_s} s is outside the recording.`);
    return true;
  }

  #editEvent(kind, vital, radarTimes_s) {
    const events = this.events[vital];
    const stored = Object.entries(radarTimes_s).map(([name, time_s]) => [name, onStoredClock(events, time_s)]);
    this.#append({ kind, vital, role: events.role, ...Object.fromEntries(stored) });
  }

  #append(edit) {
    if (this.saving) return this.#viewer.controls.say("Wait until the edits are saved.", "poor");
    this.revise((pending) => pending.change([...pending.edits, edit]));
    this.#viewer.controls.say(`Pending: ${described(edit, this.events).text}.`);
  }
}
