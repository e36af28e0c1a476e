// The viewer: what is in view and chosen, and the drawing of it.
import { BatchBar } from "./batch.js";
import { moment } from "./clock.js";
import { commandOf } from "./commands.js";
import { Controls } from "./controls.js";
import { element } from "./dom.js";
import { Editor } from "./editor.js";
import { EVENT_NAME, Pending } from "./edits.js";
import { Lanes } from "./lanes.js";
import { Link } from "./link.js";
import { clamp, nearest } from "./series.js";
import { ask } from "./server.js";
import { Steps } from "./steps.js";

const NARROWEST_S = 0.5;
const REST_MS = 150; // Detail is fetched once the view has stood still this long.

export class Viewer {
  outline = null;
  view_s = null;
  window_s = null;
  chosen = null;
  tool = "zoom";
  #ticket = null;
  #loading = false;
  #following = Promise.resolve();
  #drawing = false;
  #resting = null;
  #roamed = false;

  constructor() {
    this.link = new Link(this);
    this.steps = new Steps(this);
    this.controls = new Controls(this);
    this.lanes = new Lanes(this);
    this.batch = new BatchBar(this);
    this.root = element("div", "rv-viewer", ...this.controls.above, this.lanes.root, this.controls.below, this.batch.root);
    this.root.tabIndex = -1;
    document.addEventListener("keydown", (press) => {
      const command = this.root.isConnected && commandOf(press);
      if (command && this.run(command)) press.preventDefault();
    });
    window.addEventListener("beforeunload", (leaving) => Pending.all.length && leaving.preventDefault());
  }

  /** Takes what a run of the page says. A new ticket means other data. */
  follow({ ticket, window_s }, send) {
    this.link.send = send;
    this.#following = this.#following
      .then(() => this.#show(ticket, window_s))
      .catch((error) => this.controls.say(error.message, "poor"));
  }

  async #show(ticket, window_s) {
    const before = this.outline;
    if (ticket !== this.#ticket) await this.#load(ticket);
    const opened = this.outline.identity !== before?.identity;
    const otherView = this.outline.variant !== before?.variant || this.outline.vital !== before?.vital;
    const news = this.link.isNews(window_s);
    if (opened || news) this.link.hush();
    if (opened || news || otherView) this.steps.frame(nearest(this.outline.windows.start_s, window_s));
    if (opened && this.link.addressed) this.look(this.link.addressed);
    else if (opened || (news && !(otherView && this.#roamed))) {
      this.steps.showWindow();
      this.#roamed = false;
    }
    if (opened || otherView) this.#takeKeys();
    this.#loading = false;
    this.controls.update();
    this.sharpen();
  }

  async #load(ticket) {
    this.#loading = true;
    this.root.dataset.state = "loading";
    this.lanes.root.inert = true; // They may still show another recording.
    const outline = await ask(ticket, "outline");
    if (outline.identity !== this.outline?.identity) {
      this.editor = new Editor(this, outline);
      this.view_s = [0, outline.duration_s];
    }
    [this.#ticket, this.outline, this.chosen] = [ticket, outline, null];
    if (!outline.editable || (this.tool === "edit" && !Object.keys(outline.events).length)) this.tool = "zoom";
    this.editor.refresh();
    await this.lanes.build();
    this.lanes.root.inert = false;
  }

  /** From a list that has just been chosen from, and would take them for a search. */
  #takeKeys() {
    if (document.activeElement.matches("[role=combobox][aria-expanded=false]")) this.root.focus({ preventScroll: true });
  }

  ask(route, body) {
    return ask(this.#ticket, route, body);
  }

  /** Whether the command could be given. */
  run(command) {
    const possible = this.outline !== null && !this.lanes.root.inert && (this.outline.editable || !command.edits);
    if (possible) command.run(this);
    return possible;
  }

  use(tool) {
    this.root.dataset.tool = this.tool = tool;
    this.controls.update();
  }

  choose(event) {
    this.chosen = event;
    const doubt = event?.doubt ? `: ${event.doubt}` : "";
    this.controls.say(event ? `The ${EVENT_NAME[event.vital]} at ${moment(this.outline.clock, event.time_s, 3)}${doubt}.` : "");
    this.redraw();
  }

  get width_s() {
    return this.view_s[1] - this.view_s[0];
  }

  get showsAll() {
    return this.width_s >= this.outline.duration_s;
  }

  look([start_s, end_s]) {
    const { duration_s } = this.outline;
    const width_s = clamp(end_s - start_s, NARROWEST_S, duration_s);
    const from_s = clamp((start_s + end_s - width_s) / 2, 0, duration_s - width_s);
    this.view_s = [from_s, Math.min(from_s + width_s, duration_s)];
    this.#roamed = true;
    // A ringed beat that is out of sight must not be removed by a key.
    if (this.chosen && this.chosen.time_s !== clamp(this.chosen.time_s, ...this.view_s)) this.chosen = null;
    this.redraw();
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.sharpen(), REST_MS);
    if (!this.#loading) this.link.writeAddressSoon();
  }

  showAll() {
    this.look([0, this.outline.duration_s]);
  }

  centre(time_s, width_s = this.width_s) {
    this.look([time_s - width_s / 2, time_s + width_s / 2]);
  }

  pan(share) {
    this.look(this.view_s.map((edge_s) => edge_s + share * this.width_s));
  }

  zoom(factor, about_s = this.chosen?.time_s ?? this.view_s[0] + this.width_s / 2) {
    const possible = Math.max(factor, NARROWEST_S / this.width_s);
    this.look(this.view_s.map((edge_s) => about_s + possible * (edge_s - about_s)));
  }

  sharpen() {
    const ticket = this.#ticket;
    this.redraw();
    this.lanes.sharpen().catch((error) => {
      if (ticket === this.#ticket && !this.#loading) this.controls.say(error.message, "poor");
    });
  }

  /** At the next frame, however often it is asked for until then. */
  redraw() {
    this.root.dataset.state = "loading";
    if (this.#drawing) return;
    this.#drawing = true;
    requestAnimationFrame(() => {
      this.#drawing = false;
      if (!this.lanes.isBuilt || !this.root.isConnected) return; // Another page is open.
      this.lanes.draw();
      this.batch.update();
      this.controls.typed.update();
      this.root.dataset.view = this.view_s.join(" ");
      if (this.lanes.isSharp && !this.#loading) this.root.dataset.state = "ready";
    });
  }
}
