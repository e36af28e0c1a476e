// What the mouse does on a lane and on the overview.
import { moment } from "./clock.js";
import { EVENT_NAME } from "./edits.js";
import { shadesOf } from "./scene.js";
import { clamp, nearest } from "./series.js";

const LEAST_DRAG_PX = 4;
const REACH_PX = 7;
const ZOOM_PER_WHEEL_PX = 0.002;
const WHEEL_LINE_PX = 30;

export function listenOnLane(strip, viewer) {
  const { surface } = strip;
  const eventAt = (pointer) => viewer.editor.eventNear(strip.lane.events, strip.timeAt(pointer), REACH_PX * strip.secondsPerPixel);
  onDrag(strip, (down) => {
    if (viewer.tool === "pan" || down.shiftKey || down.button === 1) return panning(strip, viewer, down);
    const { editor } = viewer;
    const inView = (span_s) => span_s.map((edge_s) => clamp(edge_s, ...strip.span_s));
    if (viewer.tool === "exclude") return spanning(viewer.lanes.strips, (span_s) => editor.exclude(inView(span_s)));
    const zooming = spanning(viewer.lanes.strips, (span_s) => viewer.look(span_s));
    const event = eventAt(down);
    if (viewer.tool !== "edit" || !strip.lane.events) {
      const picksWindow = strip.lane.series.length > 0;
      return { ...zooming, click: (time_s) => (picksWindow ? viewer.steps.windowAt(time_s) : viewer.choose(event)) };
    }
    if (!event) return { ...zooming, click: (at_s) => editor.aim(strip, at_s, (time_s) => editor.add(strip.lane.events, time_s)) };
    return {
      move: (_, to_s) => strip.box("drag", [to_s, to_s]),
      end: (_, at_s) => editor.aim(strip, at_s, (to_s) => editor.move(event, to_s)),
      click: () => viewer.choose(event),
    };
  });
  surface.addEventListener("contextmenu", (pointer) => {
    if (viewer.tool !== "edit" || !strip.lane.events) return;
    pointer.preventDefault();
    if (eventAt(pointer) && viewer.editor.isCloseEnough(strip)) viewer.editor.remove(eventAt(pointer));
  });
  surface.addEventListener("dblclick", () => ["zoom", "pan"].includes(viewer.tool) && viewer.showAll());
  surface.addEventListener("wheel", (wheel) => turn(wheel, strip, viewer), { passive: false });
  surface.addEventListener("pointerleave", () => viewer.controls.point(""));
  surface.addEventListener("pointermove", (pointer) => {
    if (!strip.span_s) return;
    const event = eventAt(pointer);
    surface.classList.toggle("rv-on-event", event !== null);
    viewer.controls.point(reading(strip, strip.timeAt(pointer), event, viewer));
  });
}

export function listenOnOverview(strip, viewer) {
  onDrag(strip, (down) => {
    const [start_s, end_s] = viewer.view_s;
    const click = (time_s) => viewer.centre(time_s);
    const reach_s = REACH_PX * strip.secondsPerPixel;
    const onView = strip.timeAt(down) > start_s - reach_s && strip.timeAt(down) < end_s + reach_s;
    if (!onView || viewer.showsAll) return { ...spanning([strip], (span_s) => viewer.look(span_s)), click };
    return { move: (from_s, to_s) => viewer.look([start_s + to_s - from_s, end_s + to_s - from_s]), click };
  });
}

/** `begin` gives what to do on a `move`, at the `end`, and on a `click` without movement. Escape cancels. */
function onDrag(strip, begin) {
  strip.surface.addEventListener("pointerdown", (down) => {
    if (down.button > 1 || down.ctrlKey || !strip.span_s) return; // On a Mac, Ctrl makes it a right-click.
    const [gesture, from_s, over] = [begin(down), strip.timeAt(down), new AbortController()];
    const during = (type, listener) => window.addEventListener(type, listener, { signal: over.signal });
    const stop = () => {
      over.abort();
      for (const box of document.querySelectorAll(".rv-drag")) box.style.display = "none";
    };
    let dragged = false;
    during("pointermove", (pointer) => {
      dragged ||= Math.abs(pointer.clientX - down.clientX) >= LEAST_DRAG_PX;
      if (dragged) gesture.move(from_s, strip.timeAt(pointer), pointer);
    });
    during("pointerup", (pointer) => {
      stop();
      if (dragged) gesture.end?.(from_s, strip.timeAt(pointer));
      else gesture.click?.(from_s);
    });
    during("pointercancel", stop);
    during("keydown", ({ key }) => key === "Escape" && stop());
  });
}

function spanning(strips, done) {
  return {
    move: (from_s, to_s) => strips.forEach((strip) => strip.box("drag", [from_s, to_s])),
    end: (from_s, to_s) => done([Math.min(from_s, to_s), Math.max(from_s, to_s)]),
  };
}

function panning(strip, viewer, down) {
  const [view_s, { secondsPerPixel }] = [viewer.view_s, strip];
  const shifted = ({ clientX }) => view_s.map((edge_s) => edge_s + (down.clientX - clientX) * secondsPerPixel);
  return { move: (_from_s, _to_s, pointer) => viewer.look(shifted(pointer)) };
}

/** The wheel alone scrolls the page, which the lanes can fill. A pinch arrives as the wheel with Ctrl. */
function turn(wheel, strip, viewer) {
  const [across, down] = [wheel.deltaX, wheel.deltaY].map((delta) => delta * (wheel.deltaMode ? WHEEL_LINE_PX : 1));
  const sideways = wheel.shiftKey || Math.abs(across) > Math.abs(down);
  if (!strip.span_s || !(sideways || wheel.ctrlKey || wheel.metaKey)) return;
  wheel.preventDefault();
  if (sideways) viewer.pan((across || down) / strip.plot.frame.width);
  else viewer.zoom(Math.exp(down * ZOOM_PER_WHEEL_PX), strip.timeAt(wheel));
}

/** What is under the pointer, in words. */
function reading({ lane, secondsPerPixel }, time_s, event, { editor, outline }) {
  const parts = [event ? `The ${EVENT_NAME[event.vital]} at ${moment(outline.clock, event.time_s, 3)}` : moment(outline.clock, time_s, 2)];
  if (event?.doubt) parts.push(event.doubt);
  const intervals = lane.id === "intervals" && { time_s: editor.events.heart.time_s, value: editor.events.heart.intervals_ms };
  for (const { name, points } of intervals ? [{ name: "Interval", points: intervals }] : lane.series) {
    const value = points.value[nearest(points.time_s, time_s, 2 * REACH_PX * secondsPerPixel)];
    if (Number.isFinite(value)) parts.push(`${name}: ${Number(value.toPrecision(intervals ? 4 : 3))}`);
  }
  const isPointedAt = ([start_s, end_s]) => start_s - secondsPerPixel <= time_s && time_s <= end_s + secondsPerPixel;
  const labels = lane.bars.flatMap(({ spans }) => spans.filter(isPointedAt).map(([, , label]) => `${lane.title}: ${label}`));
  parts.push(...new Set(labels));
  const shades = shadesOf(lane, editor.edits).filter(({ start_s, end_s }) => start_s <= time_s && time_s <= end_s);
  return [...parts, ...shades.map(({ reason }) => reason)].join(" · ");
}
