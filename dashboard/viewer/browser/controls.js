// The buttons and words round the lanes.
import { OTHERS, STEPS, TOOLS, VIEWS } from "./commands.js";
import { button, element } from "./dom.js";
import { EVENT_NAME } from "./edits.js";
import { COLOURS } from "./scene.js";
import { TypedEdits } from "./typed.js";

const GLYPHS = { circle: "●○", square: "■□", triangle: "▲△", diamond: "◆◇" }; // Filled and hollow.

export class Controls {
  #viewer;
  #buttons = new Map();
  #status = Object.assign(element("div", "rv-status"), { role: "status" });
  #pointer = element("div", "rv-pointer");
  #hint = element("span");
  #keys = element("div", "rv-help");
  #legend = element("div", "rv-help");

  constructor(viewer) {
    this.#viewer = viewer;
    this.typed = new TypedEdits(viewer);
    const group = (commands) => element("span", "rv-group", ...commands.map((command) => this.#button(command)));
    const groups = [group(TOOLS), group(STEPS.slice(0, 2)), group(STEPS.slice(2)), group(VIEWS)];
    const help = element("div", "rv-bar rv-hint", this.#hint, ...Object.values(this.typed.rows));
    const line = element("div", "rv-line", this.#status, this.#pointer);
    this.above = [element("div", "rv-top", element("div", "rv-bar", ...groups), help, line), this.#legend];
    this.below = this.#keys;
  }

  say(text, tone = "") {
    this.#status.textContent = text;
    this.#status.dataset.tone = tone;
  }

  point(text) {
    this.#pointer.textContent = text;
  }

  update() {
    const { outline, tool } = this.#viewer;
    const hasEvents = Object.keys(outline.events).length > 0;
    const offered = (command) => (outline.editable || !command.edits) && (hasEvents || !command.ofEvents);
    for (const [command, made] of this.#buttons) {
      made.hidden = !offered(command);
      if (command.tool) made.ariaPressed = String(command.tool === tool);
    }
    this.#buttons.get(STEPS[1]).firstChild.data = `Doubtful ${EVENT_NAME[this.#viewer.steps.vital ?? "heart"]} ›`;
    this.#buttons.get(TOOLS[2]).firstChild.data = outline.events.heart ? "Edit beats" : "Edit breaths";
    this.typed.update();
    this.#hint.textContent = TOOLS.find((command) => command.tool === tool).hint;
    const keys = OTHERS.filter((command) => command.label && offered(command));
    this.#keys.replaceChildren(...keys.map(({ key, shown, label }) => element("span", "", element("kbd", "", shown ?? key), label)));
    this.#legend.replaceChildren(...legendOf(outline));
  }

  #button(command) {
    const made = button(command.label, () => this.#viewer.run(command), command.title);
    made.ariaLabel = command.title ?? command.label;
    made.append(element("kbd", "", command.key));
    this.#buttons.set(command, made);
    return made;
  }
}

function legendOf({ lanes, events, editable, labels, clock }) {
  const entries = new Map();
  for (const { name, colour, style, marker } of lanes.flatMap((lane) => lane.series)) {
    entries.set(name, [style === "line" ? "━" : GLYPHS[marker][Number(style === "hollow")], colour]);
  }
  if (Object.keys(events).length) {
    entries.set("Beat or breath", ["▼", COLOURS.ink]).set("Doubtful", ["◆", COLOURS.doubt]);
    if (editable) entries.set("Pending edit", ["▼", COLOURS.pending]);
  }
  for (const { reason, colour } of lanes.flatMap((lane) => lane.shades)) entries.set(reason.split(/:| of \d/)[0], ["■", `${colour}55`]);
  entries.set("Chosen window", ["┃ ┃", COLOURS.grey]);
  const keys = [...entries].map(([name, [glyph, colour]]) => {
    const sample = element("i", "", glyph);
    sample.style.color = colour;
    return element("span", "", sample, name);
  });
  const zone = clock ? [element("span", "", `Times of day: ${clock.zone}`)] : [];
  return [...labels.map((label) => element("b", "", label)), ...keys, ...zone];
}
