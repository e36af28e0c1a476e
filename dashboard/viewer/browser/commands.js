// Every command, with its key. The buttons and the keyboard both come from this table. Those `ofEvents` need beats or breaths.

const PAN_SHARE = 0.5;
const ZOOM_FACTOR = 2;

const tool = (name, label, key, hint, edits = false) => ({ tool: name, label, key, hint, edits, run: (viewer) => viewer.use(name) });

export const TOOLS = [
  tool("zoom", "Zoom", "Z", "Drag to zoom, and Shift-drag to pan. Click a rate to choose its window."),
  tool("pan", "Pan", "H", "Drag to pan. Ctrl and the wheel zoom."),
  { ...tool("edit", "Edit beats", "E", "Click to add, drag to move, right-click to remove.", true), ofEvents: true },
  tool("exclude", "Exclude", "X", "Drag across the span to exclude.", true),
];

export const STEPS = [
  { label: "‹", title: "Previous doubtful beat", key: "Shift+D", ofEvents: true, run: ({ steps }) => steps.doubtful(-1) },
  { label: "Doubtful beat ›", title: "Next doubtful beat", key: "D", ofEvents: true, run: ({ steps }) => steps.doubtful(1) },
  { label: "‹", title: "Previous worst window", key: "Shift+W", run: ({ steps }) => steps.worst(-1) },
  { label: "Worst window ›", title: "Next worst window", key: "W", run: ({ steps }) => steps.worst(1) },
];

export const VIEWS = [
  { label: "Window", title: "Show the chosen window", key: "F", run: ({ steps }) => steps.showWindow() },
  { label: "All", title: "Show the whole recording", key: "A", run: (viewer) => viewer.showAll() },
];

const undo = ({ editor }) => editor.revise((pending) => pending.undo());
const redo = ({ editor }) => editor.revise((pending) => pending.redo());

/** These have no button in the top row. Those with a `label` are listed under the lanes. */
export const OTHERS = [
  { key: "ArrowLeft", shown: "← →", label: "pan", run: (viewer) => viewer.pan(-PAN_SHARE) },
  { key: "ArrowRight", run: (viewer) => viewer.pan(PAN_SHARE) },
  { key: "+", shown: "+ −", label: "zoom", run: (viewer) => viewer.zoom(1 / ZOOM_FACTOR) },
  { key: "=", run: (viewer) => viewer.zoom(1 / ZOOM_FACTOR) },
  { key: "-", run: (viewer) => viewer.zoom(ZOOM_FACTOR) },
  { key: ",", shown: ", .", label: "window before, after", run: ({ steps }) => steps.neighbour(-1) },
  { key: ".", run: ({ steps }) => steps.neighbour(1) },
  { key: "Delete", label: "remove ringed beat", edits: true, ofEvents: true, run: ({ editor, chosen }) => editor.remove(chosen) },
  { key: "Backspace", edits: true, run: ({ editor, chosen }) => editor.remove(chosen) },
  { key: "Ctrl+Z", label: "undo", edits: true, run: undo },
  { key: "Ctrl+Y", edits: true, run: redo },
  { key: "Ctrl+Shift+Z", edits: true, run: redo },
];

/** The command of a key that was pressed outside any field. */
export function commandOf({ key, ctrlKey, metaKey, shiftKey, altKey, target }) {
  if (altKey || target.closest?.("input, textarea, select, [role=dialog], [role=listbox], [role=grid], .stDataFrame")) return null;
  const letter = /^[a-z]$/i.test(key);
  const name = `${ctrlKey || metaKey ? "Ctrl+" : ""}${shiftKey && letter ? "Shift+" : ""}${letter ? key.toUpperCase() : key}`;
  return [...TOOLS, ...STEPS, ...VIEWS, ...OTHERS].find((command) => command.key === name);
}
