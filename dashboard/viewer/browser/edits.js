// The pending edits of one recording, with undo and redo. They outlast a reload of the tab.
// An edit of a beat holds times on the reference's stored clock, and an exclusion times on the radar's.
import { countBefore, nearest } from "./series.js";

export const EVENT_NAME = { heart: "beat", breath: "breath" };
export const onRadarClock = (events, stored_s) => events.offset_s + events.scale * stored_s;
export const onStoredClock = (events, radar_s) => Number(((radar_s - events.offset_s) / events.scale).toFixed(6));

const KEY_START = "radarval-edits-";

export class Pending {
  #key;
  #past = [];
  #future = [];

  constructor({ identity, recording }) {
    this.#key = KEY_START + identity;
    Object.assign(this, { identity, recording, edits: [], reason: "", batch: "" }, JSON.parse(sessionStorage.getItem(this.#key)));
  }

  /** Those of every recording that has some in this tab. */
  static get all() {
    const keys = Object.keys(sessionStorage).filter((key) => key.startsWith(KEY_START));
    return keys.sort().map((key) => JSON.parse(sessionStorage.getItem(key)));
  }

  get canUndo() {
    return this.#past.length > 0 || this.edits.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  change(edits) {
    this.#past.push(this.edits);
    this.#future = [];
    this.#set(edits);
  }

  undo() {
    if (!this.canUndo) return;
    this.#future.push(this.edits);
    this.#set(this.#past.pop() ?? this.edits.slice(0, -1));
  }

  redo() {
    if (!this.canRedo) return;
    this.#past.push(this.edits);
    this.#set(this.#future.pop());
  }

  explain(reason) {
    this.reason = reason;
    this.#store();
  }

  forget() {
    [this.#past, this.#future, this.reason] = [[], [], ""];
    this.#set([]);
  }

  /** The server saves a batch's name once, so other edits get another name. */
  #set(edits) {
    const bytes = crypto.getRandomValues(new Uint8Array(8));
    this.batch = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
    this.edits = edits;
    this.#store();
  }

  #store() {
    if (this.edits.length) sessionStorage.setItem(this.#key, JSON.stringify(this));
    else sessionStorage.removeItem(this.#key);
  }
}

/** The beats or breaths as the edits would leave them. `placed` marks the new ones, and `gone_s` lists the old. */
export function edited(events, vital, edits) {
  const [time_s, counted, doubt] = [[...events.time_s], [...events.counted], [...events.doubt]];
  const placed = time_s.map(() => false);
  const gone_s = [];
  for (const edit of edits.filter((one) => one.role && one.vital === vital)) {
    if (edit.kind !== "add-beat") {
      const index = nearest(time_s, onRadarClock(events, edit.time_s), events.same_s);
      if (index < 0) continue;
      if (!placed[index]) gone_s.push(time_s[index]);
      for (const column of [time_s, counted, doubt, placed]) column.splice(index, 1);
    }
    if (edit.kind !== "remove-beat") {
      const at_s = onRadarClock(events, edit.to_s ?? edit.time_s);
      const index = countBefore(time_s, at_s);
      time_s.splice(index, 0, at_s);
      counted.splice(index, 0, 1);
      doubt.splice(index, 0, "");
      placed.splice(index, 0, true);
    }
  }
  const intervals_ms = time_s.map((at_s, index) => (index ? 1000 * (at_s - time_s[index - 1]) : null));
  return { ...events, time_s, counted, doubt, placed, gone_s, intervals_ms };
}

/** Its words, and its place on the radar's clock. */
export function described(edit, eventsByVital) {
  if (edit.kind === "exclude-span") {
    const only = { heart: " for the heart rate", breath: " for the breathing rate" }[edit.vital] ?? "";
    const text = `Exclude ${edit.start_s} to ${edit.end_s} s${only}`;
    return { text, at_s: (edit.start_s + edit.end_s) / 2 };
  }
  const [at_s, to_s] = [edit.time_s, edit.to_s].map((time_s) => onRadarClock(eventsByVital[edit.vital], time_s));
  const place = `${EVENT_NAME[edit.vital]} at ${at_s.toFixed(3)} s`;
  const texts = {
    "add-beat": `Add a ${place}`,
    "remove-beat": `Remove the ${place}`,
    "move-beat": `Move the ${place} to ${to_s.toFixed(3)} s`,
  };
  return { text: texts[edit.kind], at_s };
}
