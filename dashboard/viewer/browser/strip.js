// A lane on the page: its name, its plot, and the boxes and words that lie over the plot.
import { element } from "./dom.js";
import { Plot } from "./plot.js";

const LEAST_LABELLED_PERCENT = 4;

export class Strip {
  constructor(lane, hasTimeAxis) {
    this.lane = lane;
    this.unit = element("small");
    this.note = element("div", "rv-lane-note");
    this.labels = element("div");
    this.boxes = { window: element("div", "rv-box rv-window"), drag: element("div", "rv-box rv-drag") };
    this.rowNames = element("div", "rv-row-names");
    this.barLabels = element("div", "rv-bar-labels");
    const canvas = element("div", "rv-canvas");
    this.over = element("div", "rv-over", ...Object.values(this.boxes), this.barLabels, this.labels, this.note);
    this.surface = element("div", "rv-surface", canvas, this.rowNames, this.over);
    this.title = element("b");
    this.name = element("div", "rv-name", this.title, this.unit);
    this.root = element("div", "rv-lane", this.name, this.surface);
    this.root.dataset.lane = lane.id;
    this.over.style.height = this.rowNames.style.height = `${lane.height_px - 4}px`;
    this.open = () => (this.plot = new Plot(canvas, lane.height_px, hasTimeAxis)).ready;
    this.box("drag", null);
  }

  draw(scene) {
    this.span_s = scene.x;
    this.plot.draw(scene, getComputedStyle(this.root).color);
    this.title.textContent = this.lane.title;
    const rows = this.lane.bars ?? [];
    this.rowNames.replaceChildren(...rows.map(({ name }) => Object.assign(element("span", "", name), { title: name })));
    this.barLabels.replaceChildren(...rows.map((row) => element("div", "", ...this.#labelsOf(row))));
  }

  /** Of the bars that are wide enough to hold one, and of a marker if nothing follows it closely. */
  #labelsOf({ name, spans }) {
    const labels = [];
    let free = 0;
    spans.forEach(([start_s, end_s, label], index) => {
      const until_s = end_s > start_s || start_s < this.span_s[0] ? end_s : (spans[index + 1]?.[0] ?? Infinity);
      const [left, right] = [Math.max(free, this.#percent(start_s)), Math.min(100, this.#percent(until_s))];
      if (right - left < LEAST_LABELLED_PERCENT || label === name) return;
      labels.push(element("span", "", label));
      Object.assign(labels.at(-1).style, { left: `${left}%`, width: `${right - left}%` });
      free = right;
    });
    return labels;
  }

  describe(unit, note) {
    this.unit.textContent = unit;
    this.note.textContent = note;
  }

  /** Shows a box from one time to another, or hides it. */
  box(name, span_s) {
    const { style } = this.boxes[name];
    style.display = span_s ? "" : "none";
    if (!span_s) return;
    const [left, right] = [Math.min(...span_s), Math.max(...span_s)].map((time_s) => this.#percent(time_s));
    Object.assign(style, { left: `${left}%`, width: `${right - left}%` });
  }

  label(marks) {
    const inView = marks.filter(({ at }) => at >= this.span_s[0] && at <= this.span_s[1]);
    this.labels.replaceChildren(
      ...inView.map(({ at, label }) => {
        const text = element("span", "rv-logged", label);
        text.style.left = `${this.#percent(at)}%`;
        return text;
      }),
    );
  }

  get secondsPerPixel() {
    return (this.span_s[1] - this.span_s[0]) / this.plot.frame.width;
  }

  timeAt({ clientX }) {
    return this.span_s[0] + (clientX - this.plot.frame.left) * this.secondsPerPixel;
  }

  #percent(time_s) {
    return (100 * (time_s - this.span_s[0])) / (this.span_s[1] - this.span_s[0]);
  }
}
