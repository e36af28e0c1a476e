// What a lane shows of a view, as rows for a Plot. It knows nothing of the screen.
import { ticksOf } from "./clock.js";
import { countBefore, visible } from "./series.js";

export const COLOURS = { ink: "#4A7A99", doubt: "#D55E00", pending: "#009E73", chosen: "#CC79A7", grey: "#888888" };
const LINE_COLUMNS = 1200;
const DOT_COLUMNS = 250;
const MOST_MARKED = 300; // Beyond that many in view, beats would hide the waveform.
const BAR_COLUMNS = 1000;
const BAR_MARGIN = 0.1; // As a share of its row.
const MARK_HEIGHT = 0.93; // As a share of the lane.

/** `state` has the outline's `marks` and `clock`, the edited `events`, the pending `edits` and the `chosen` event. */
export function sceneOf(lane, view_s, stretch, state) {
  const scene = { x: view_s, pictures: [], shades: [], bars: [], rules: [], lines: [], dots: [] };
  scene.ticks = state.clock && ticksOf(state.clock, view_s);
  scene.hasScale = Boolean(lane.series.length || lane.source || lane.id === "intervals");
  if (stretch?.points) addLine(scene, stretch.points, COLOURS.ink, 1);
  // Backwards, so that the variant under review lies on top.
  for (const { points, colour, style, marker } of [...lane.series].reverse()) {
    if (style === "line") addLine(scene, points, colour, 2.5);
    else addDots(scene, points, { colour, marker, fill: style === "dots" ? colour : "#0000" }, lane.distant);
  }
  if (lane.id === "intervals") addIntervals(scene, state.events.heart);
  scene.y = lane.fixed ?? fittedRange(scene, lane);
  if (stretch?.picture) {
    const [[start_s, end_s], [low, high]] = [stretch.picture_s, scene.y];
    scene.pictures.push({ url: stretch.picture, x: start_s, y: high, w: end_s - start_s, h: high - low });
  }
  lane.bars.forEach((row, index) => addBars(scene, row, index, lane.bars.length));
  scene.shades = shadesOf(lane, state.edits)
    .filter(({ start_s, end_s }) => end_s > view_s[0] && start_s < view_s[1])
    .map(({ start_s, end_s, colour }) => ({ left: start_s, right: end_s, colour }));
  scene.rules = state.marks.map(({ at }) => ({ x: at, colour: COLOURS.doubt, alpha: 0.9, dash: "dotted" }));
  if (lane.events) addEvents(scene, lane, state);
  return scene;
}

export function shadesOf(lane, edits) {
  const pending = edits
    .filter((edit) => edit.kind === "exclude-span" && (!edit.vital || edit.vital === lane.vital))
    .map((edit) => ({ ...edit, colour: COLOURS.pending, reason: "To be excluded" }));
  return [...lane.shades, ...pending];
}

function addLine(scene, points, colour, width) {
  scene.lines.push({ ...visible(points, scene.x, LINE_COLUMNS), colour, width });
}

function addDots(scene, points, look, small) {
  const { x, y } = visible(points, scene.x, DOT_COLUMNS);
  const style = { ...look, size: (small || x.length > DOT_COLUMNS ? 3 : 6) * (look.marker === "diamond" ? 2 : 1) };
  x.forEach((time_s, index) => scene.dots.push({ x: time_s, y: y[index], ...style }));
}

/** Bars that the screen could not tell apart are joined, so that a night's thousands cost no more than a few. */
function addBars(scene, { spans, colour }, index, count) {
  const [[from_s, to_s], bars] = [scene.x, []];
  const [top, bottom] = [index + BAR_MARGIN, index + 1 - BAR_MARGIN].map((rows) => 1 - rows / count);
  for (const [left, right] of spans) {
    if (right < from_s || left > to_s) continue;
    const last = bars.at(-1);
    if (last && left - last.right < (to_s - from_s) / BAR_COLUMNS) last.right = Math.max(last.right, right);
    else bars.push({ left, right, top, bottom, colour });
  }
  scene.bars.push(...bars);
}

function addIntervals(scene, { time_s, intervals_ms, counted }) {
  addLine(scene, { time_s, value: intervals_ms }, COLOURS.ink, 1);
  const [first, stop] = scene.x.map((edge_s) => countBefore(time_s, edge_s));
  for (let index = Math.max(1, first); index < stop && stop - first <= MOST_MARKED; index++) {
    const [colour, fill] = counted[index] ? [COLOURS.ink, COLOURS.ink] : [COLOURS.doubt, "#0000"];
    scene.dots.push({ x: time_s[index], y: intervals_ms[index], colour, fill, marker: "circle", size: 4 });
  }
}

function addEvents(scene, lane, state) {
  const [events, chosen] = [state.events[lane.events], state.chosen?.vital === lane.events && state.chosen];
  const y = scene.y[0] + MARK_HEIGHT * (scene.y[1] - scene.y[0]);
  const [first, stop] = scene.x.map((edge_s) => countBefore(events.time_s, edge_s));
  const crowded = lane.distant || stop - first > MOST_MARKED;
  const mark = (x, colour, marker, size, alpha) => {
    scene.dots.push({ x, y, colour, fill: colour, marker, size });
    if (alpha) scene.rules.push({ x, colour, alpha, dash: "solid" });
  };
  let free_s = -Infinity;
  for (let index = first; index < stop; index++) {
    const time_s = events.time_s[index];
    if (events.placed[index]) mark(time_s, COLOURS.pending, "inverted_triangle", 10, 0.9);
    else if (!crowded && !events.doubt[index]) mark(time_s, COLOURS.ink, "inverted_triangle", 7, 0.18);
    else if (events.doubt[index] && time_s >= free_s) {
      mark(time_s, COLOURS.doubt, "diamond", crowded ? 6 : 11, crowded ? 0 : 0.5);
      free_s = time_s + (crowded * (scene.x[1] - scene.x[0])) / MOST_MARKED;
    }
  }
  for (const time_s of events.gone_s) mark(time_s, COLOURS.pending, "x", 9, 0);
  if (chosen) scene.dots.push({ x: chosen.time_s, y, colour: COLOURS.chosen, fill: "#CC79A744", marker: "circle", size: 18 });
}

function fittedRange({ lines, dots }, lane) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of [...lines.flatMap((line) => line.y), ...dots.map((dot) => dot.y)]) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (low > high) return [0, 1];
  const [middle, range] = [(low + high) / 2, Math.max(high - low, lane.least_range) || 1];
  return [middle - 0.6 * range, middle + (lane.events ? 0.75 : 0.6) * range];
}
