// Where Streamlit enters. One viewer lasts as long as the tab, so no run of the page resets it.
import { Viewer } from "./viewer.js";

function load(tag, properties) {
  const element = Object.assign(document.createElement(tag), properties);
  return new Promise((onload, onerror) => document.head.append(Object.assign(element, { onload, onerror })));
}

const beside = (name) => new URL(name, import.meta.url).href;
const viewer = Promise.all([
  load("link", { rel: "stylesheet", href: beside("viewer.css") }),
  load("script", { src: beside("bokeh.min.js"), async: false }),
  load("script", { src: beside("bokeh-api.min.js"), async: false }),
]).then(() => {
  Bokeh.set_log_level("error");
  return new Viewer();
});

export async function show({ parentElement, data, setTriggerValue }) {
  const shown = await viewer;
  if (shown.root.parentNode !== parentElement) parentElement.append(shown.root);
  shown.follow(data, (told) => setTriggerValue("told", told));
}
