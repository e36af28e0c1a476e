// The bar of pending edits, with their one reason and the button that saves them, and a reminder of those left behind.
import { button, element } from "./dom.js";
import { Pending, described } from "./edits.js";

const counted = ({ length }) => `${length} pending edit${length === 1 ? "" : "s"}`;

export class BatchBar {
  #viewer;
  #listed = null;
  #count = element("b");
  #list = element("ol");
  #reminder = element("div", "rv-reminder");
  #reason = Object.assign(element("input"), { placeholder: "Reason for these edits", ariaLabel: "Reason for these edits" });

  constructor(viewer) {
    this.#viewer = viewer;
    this.undo = button("Undo", () => viewer.editor.revise((pending) => pending.undo()));
    this.redo = button("Redo", () => viewer.editor.revise((pending) => pending.redo()));
    this.discard = button("Discard all", () => viewer.editor.revise((pending) => pending.change([])));
    this.save = Object.assign(button("Save", () => viewer.editor.save()), { className: "rv-primary" });
    this.#reason.oninput = () => viewer.editor.pending.explain(this.#reason.value);
    this.#reason.onkeydown = ({ key, isComposing }) => key === "Enter" && !isComposing && viewer.editor.save();
    this.refusal = Object.assign(element("div", "rv-refusal"), { role: "alert" });
    const row = element("div", "rv-bar", this.#count, this.undo, this.redo, this.discard, this.#reason, this.save);
    this.root = Object.assign(element("div", "rv-batch", row, this.refusal, this.#list), { hidden: true });
    document.body.append(this.#reminder); // It stays when another page is opened.
  }

  update() {
    const { editor, outline } = this.#viewer;
    const { pending, saving } = editor;
    this.#reminder.replaceChildren(...(outline.editable ? Pending.all : []).map((each) => this.#remind(each)));
    this.root.hidden = !outline.editable || !(pending.canUndo || pending.canRedo);
    this.#count.textContent = saving ? "Saving…" : counted(pending.edits);
    this.undo.disabled = saving || !pending.canUndo;
    this.redo.disabled = saving || !pending.canRedo;
    this.save.disabled = this.discard.disabled = saving || !pending.edits.length;
    this.refusal.textContent = editor.refusal;
    if (this.#reason.value !== pending.reason) this.#reason.value = pending.reason;
    if (this.#listed?.edits === pending.edits && this.#listed.outline === outline) return;
    this.#listed = { edits: pending.edits, outline };
    this.#list.replaceChildren(...pending.edits.map((edit, index) => this.#item(edit, index + 1)));
  }

  #remind({ identity, recording, edits }) {
    return element("div", identity === this.#viewer.outline.identity ? "rv-here" : "", `Not saved: ${counted(edits)} of ${recording}`);
  }

  #item(edit, number) {
    const viewer = this.#viewer;
    const { text, at_s } = described(edit, viewer.outline.events);
    const without = (pending) => pending.change(pending.edits.filter((other) => other !== edit));
    const drop = button("×", () => viewer.editor.revise(without), "Drop this edit");
    drop.ariaLabel = `Drop edit ${number}`;
    return element("li", "rv-group", button(`${number}. ${text}`, () => viewer.centre(at_s), "Go there"), drop);
  }
}
