// Stepping from window to window, and from one doubtful beat or breath to the next.
import { moment, stretch } from "./clock.js";
import { EVENT_NAME } from "./edits.js";
import { clamp, nearest } from "./series.js";

const WIDEST_VIEW_S = { heart: 12, breath: 90 };
const WINDOW_MARGIN_S = 5;

export class Steps {
  #viewer;
  #last = null; // Where the last step to a doubtful event ended, and the view that it left.

  constructor(viewer) {
    this.#viewer = viewer;
  }

  /** Whose events are stepped through: the chosen vital sign's, or else those that there are. */
  get vital() {
    const { vital, events } = this.#viewer.outline;
    return vital in events ? vital : Object.keys(events)[0];
  }

  doubtful(direction) {
    const [viewer, { vital }] = [this.#viewer, this];
    const { events } = viewer.editor;
    if (!vital) return viewer.controls.say("This recording has no reference beats or breaths.");
    const all = events[vital].time_s
      .map((time_s, index) => ({ vital, time_s, doubt: events[vital].doubt[index] }))
      .filter(({ time_s, doubt }) => doubt && time_s >= 0 && time_s <= viewer.outline.duration_s);
    if (!all.length) return viewer.controls.say(`No ${EVENT_NAME[vital]} of this recording is doubtful.`);
    const edge_s = viewer.view_s[direction > 0 ? 0 : 1];
    const from_s = this.#last?.view_s === viewer.view_s ? this.#last.time_s : edge_s;
    const beyond = all.filter(({ time_s }) => direction * (time_s - from_s) > 0);
    const event = (beyond.length ? beyond : all).at(direction > 0 ? 0 : -1);
    viewer.centre(event.time_s, Math.min(viewer.width_s, WIDEST_VIEW_S[vital]));
    viewer.sharpen();
    viewer.choose(event);
    this.#last = { time_s: event.time_s, view_s: viewer.view_s };
    const place = `${all.indexOf(event) + 1} of ${all.length}, at ${moment(viewer.outline.clock, event.time_s, 2)}`;
    viewer.controls.say(`Doubtful ${EVENT_NAME[vital]} ${place}: ${event.doubt}.`);
  }

  worst(direction) {
    const { outline, controls } = this.#viewer;
    if (!outline.worst.length) return controls.say("No window of this recording has an error to show.");
    const rank = this.#rank() < 0 ? 0 : clamp(this.#rank() + direction, 0, outline.worst.length - 1);
    this.#open(nearest(outline.windows.start_s, outline.worst[rank][0]));
  }

  neighbour(direction) {
    const { outline, window_s } = this.#viewer;
    const starts_s = outline.windows.start_s;
    if (window_s) this.#open(clamp(nearest(starts_s, window_s[0]) + direction, 0, starts_s.length - 1));
  }

  /** Chooses the window whose middle is nearest, and leaves the view as it is. */
  windowAt(time_s) {
    const { outline, window_s, link } = this.#viewer;
    if (!window_s) return;
    this.frame(nearest(outline.windows.start_s, time_s - (window_s[1] - window_s[0]) / 2));
    link.tellSoon();
  }

  frame(index) {
    const viewer = this.#viewer;
    const { windows, worst, variant, clock } = viewer.outline;
    viewer.window_s = index < 0 ? null : [windows.start_s[index], windows.end_s[index]];
    viewer.redraw();
    if (!viewer.window_s) return viewer.controls.say("");
    const [rank, span] = [this.#rank(), `from ${stretch(clock, viewer.window_s)}`];
    const ranked = () => `Worst window ${rank + 1} of ${worst.length}, ${span}: ${variant} ${worst[rank][1]}.`;
    viewer.controls.say(rank < 0 ? `The chosen window runs ${span}.` : ranked());
  }

  showWindow() {
    const viewer = this.#viewer;
    if (viewer.window_s) viewer.look([viewer.window_s[0] - WINDOW_MARGIN_S, viewer.window_s[1] + WINDOW_MARGIN_S]);
    else viewer.showAll();
    viewer.sharpen();
  }

  #open(index) {
    this.frame(index);
    this.showWindow();
    this.#viewer.link.tellSoon();
  }

  #rank() {
    return this.#viewer.outline.worst.findIndex(([start_s]) => start_s === this.#viewer.window_s?.[0]);
  }
}
