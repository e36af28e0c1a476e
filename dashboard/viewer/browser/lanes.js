// The stack of lanes under the overview of the whole recording, and the signals that they draw.
import { element } from "./dom.js";
import { listenOnLane, listenOnOverview } from "./gestures.js";
import { sceneOf } from "./scene.js";
import { Signal } from "./signal.js";
import { Strip } from "./strip.js";

const OVERVIEW_PX = 50;
const NO_LANE = { id: "overview", unit: "", series: [], shades: [], bars: [], least_range: 0 };

export class Lanes {
  root = element("div", "rv-lanes");
  strips = [];
  isBuilt = false;
  #viewer;
  #overview = null;
  #overviewShows = null;
  #signals = new Map();

  constructor(viewer) {
    this.#viewer = viewer;
  }

  /** For a new outline. Plots and signals that still fit are kept. */
  async build() {
    const { lanes, duration_s } = this.#viewer.outline;
    const fetcher = (lane) => (view_s) => this.#viewer.ask("signal", { lane: lane.id, view_s });
    const signalOf = (lane) => this.#signals.get(keyOf(lane)) ?? new Signal(duration_s, fetcher(lane));
    this.#signals = new Map(lanes.filter((lane) => lane.source).map((lane) => [keyOf(lane), signalOf(lane)]));
    const layout = (list) => list.map(({ id, height_px }) => `${id} ${height_px}`).join();
    if (!this.#overview || layout(lanes) !== layout(this.strips.map((strip) => strip.lane))) await this.#makeStrips(lanes);
    this.strips.forEach((strip, index) => (strip.lane = lanes[index]));
  }

  async #makeStrips(lanes) {
    this.isBuilt = false;
    for (const strip of [this.#overview, ...this.strips]) strip?.plot.remove();
    this.#overview = new Strip({ id: "overview", title: "Whole recording", height_px: OVERVIEW_PX }, true);
    this.strips = lanes.map((lane, index) => new Strip(lane, lane.id === "intervals" || index === lanes.length - 1));
    listenOnOverview(this.#overview, this.#viewer);
    for (const strip of this.strips) listenOnLane(strip, this.#viewer);
    const all = [this.#overview, ...this.strips];
    this.root.replaceChildren(...all.map((strip) => strip.root));
    await Promise.all(all.map((strip) => strip.open()));
    this.isBuilt = true;
  }

  get isSharp() {
    return [...this.#signals.values()].every((signal) => signal.isSharp(this.#viewer.view_s));
  }

  /** Fetches what is in view, and only then the outlines that are still missing. */
  async sharpen() {
    const [viewer, signals] = [this.#viewer, [...this.#signals.values()]];
    await Promise.all(signals.map((signal) => signal.sharpen(viewer.view_s).then(() => viewer.redraw())));
    for (const signal of this.isSharp ? signals : []) await signal.fetchWhole().then(() => viewer.redraw());
  }

  draw() {
    const { outline, editor, view_s, window_s, chosen } = this.#viewer;
    const state = { marks: outline.marks, clock: outline.clock, events: editor.events, edits: editor.edits, chosen };
    for (const strip of this.strips) {
      const signal = this.#signals.get(keyOf(strip.lane));
      const stretch = signal?.stretchFor(view_s);
      // Painting is the costly part, so the arrival of one signal does not repaint the others.
      const shows = [view_s, stretch, editor.events, strip.lane, strip.lane.events && chosen];
      if (shows.some((part, index) => part !== strip.shows?.[index])) strip.draw(sceneOf(strip.lane, view_s, stretch, state));
      strip.shows = shows;
      const note = signal?.isSharp(view_s) === false ? "Fetching detail…" : (stretch?.note ?? "");
      strip.describe(stretch?.unit ?? strip.lane.unit, note);
      strip.box("window", window_s);
    }
    this.strips[0]?.label(outline.marks);
    this.#drawOverview(state);
  }

  /** The rate under review, or else the intervals, under the doubtful events. Its box is the view. */
  #drawOverview(state) {
    const { outline, view_s, steps } = this.#viewer;
    if (this.#overviewShows !== state.events || !this.#overview.span_s) {
      const lane = outline.lanes.find(({ id, series }) => series.length || id === "intervals") ?? NO_LANE;
      const whole_s = [0, outline.duration_s];
      this.#overview.draw(sceneOf({ ...lane, events: steps.vital, distant: true }, whole_s, null, { ...state, chosen: null }));
      this.#overview.describe(lane.title ?? "", "");
      this.#overviewShows = state.events;
    }
    this.#overview.box("window", view_s);
  }
}

const keyOf = (lane) => `${lane.id} ${lane.source}`;
