// Edits at times that are typed, for those who know them or cannot point.
import { button, element } from "./dom.js";
import { EVENT_NAME } from "./edits.js";

const SCOPES = { "for both rates": "", "for the heart rate": "heart", "for the breathing rate": "breath" };
const field = (ariaLabel) => Object.assign(element("input"), { type: "number", step: "any", ariaLabel });

export class TypedEdits {
  #viewer;
  #filledFor = {};
  #name = element("span");
  #at = field("At (s)");
  #to = field("Move to (s)");
  #start = field("Exclude from (s)");
  #end = field("Exclude to (s)");
  #scope = element("select", "", ...Object.entries(SCOPES).map(([text, value]) => new Option(text, value)));

  constructor(viewer) {
    this.#viewer = viewer;
    this.#scope.ariaLabel = "What an exclusion covers";
    this.#scope.onchange = () => viewer.root.focus({ preventScroll: true });
    const add = this.#button("Add", [this.#at], (at_s) => viewer.editor.add(this.#vital, at_s));
    const remove = this.#button("Remove", [this.#at], (at_s) => this.#withEvent(at_s, (event) => viewer.editor.remove(event)));
    const move = this.#button("Move", [this.#at, this.#to], (at_s, to_s) =>
      this.#withEvent(at_s, (event) => viewer.editor.move(event, to_s)),
    );
    const exclude = this.#button("Exclude this span", [this.#start, this.#end], (...span_s) => viewer.editor.exclude(span_s));
    this.rows = {
      edit: element("span", "rv-typed", this.#name, this.#at, "s", add, remove, "or move it to", this.#to, "s", move),
      exclude: element("span", "rv-typed", "Or from", this.#start, "to", this.#end, "s", this.#scope, exclude),
    };
  }

  /** The vital sign that a new exclusion covers, or null for both. */
  get scope() {
    return this.#scope.value || null;
  }

  /** The fields start from the ringed beat and the chosen window. */
  update() {
    const { tool, chosen, window_s } = this.#viewer;
    this.rows.edit.hidden = tool !== "edit" || !this.#vital;
    this.rows.exclude.hidden = tool !== "exclude";
    this.#name.textContent = `Or the ${EVENT_NAME[this.#vital]} at`;
    if (chosen && chosen !== this.#filledFor.chosen) this.#at.value = this.#to.value = chosen.time_s.toFixed(3);
    if (window_s && window_s !== this.#filledFor.window_s) [this.#start.value, this.#end.value] = window_s;
    this.#filledFor = { chosen, window_s };
  }

  get #vital() {
    return this.#viewer.chosen?.vital ?? this.#viewer.steps.vital;
  }

  #button(label, fields, act) {
    return button(label, () => {
      const times_s = fields.map((one) => one.valueAsNumber);
      if (times_s.every(Number.isFinite)) act(...times_s);
      else this.#viewer.controls.say("Type the time in seconds first.", "poor");
    });
  }

  #withEvent(time_s, act) {
    const { editor, controls } = this.#viewer;
    const event = editor.eventNear(this.#vital, time_s, editor.events[this.#vital].reach_s);
    if (event) act(event);
    else controls.say(`There is no ${EVENT_NAME[this.#vital]} at ${time_s} s.`, "poor");
  }
}
