/** Children that are strings become text, never markup. */
export function element(tag, className = "", ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function button(label, onclick, title = "") {
  return Object.assign(element("button", "", label), { type: "button", onclick, title });
}
