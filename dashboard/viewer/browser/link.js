// Keeps the rest of the page and its address in step with the viewer, which never waits for either.

const REST_MS = 700; // Someone who steps on sooner does not want this window's close-up.
const ADDRESS_REST_MS = 250;

export class Link {
  send = null;
  #viewer;
  #told_s = []; // The windows that the page was told of, and has not yet shown.
  #shown_s = null;
  #telling = null;
  #writing = null;

  constructor(viewer) {
    this.#viewer = viewer;
  }

  /** Whether the page has a window of its own to show, rather than an echo of one that was chosen here. */
  isNews(window_s) {
    const [changed, echo] = [window_s !== this.#shown_s, this.#told_s.lastIndexOf(window_s)];
    this.#shown_s = window_s;
    if (changed) this.#told_s = echo < 0 ? [] : this.#told_s.slice(echo + 1);
    return changed && echo < 0;
  }

  tellSoon() {
    clearTimeout(this.#telling);
    this.#telling = setTimeout(() => (this.#viewer.lanes.isSharp ? this.tell() : this.tellSoon()), REST_MS);
  }

  /** Makes the page run again. */
  tell() {
    const { outline, window_s, root } = this.#viewer;
    this.hush();
    if (!root.isConnected) return;
    const start_s = window_s?.[0] ?? 0;
    if (start_s !== (this.#told_s.at(-1) ?? this.#shown_s)) this.#told_s.push(start_s);
    this.send({ recording: outline.recording, window_s: start_s, view_s: this.#roundedView() });
  }

  hush() {
    clearTimeout(this.#telling);
    clearTimeout(this.#writing);
  }

  /** The view that the address names, if any. */
  get addressed() {
    const edges_s = new URLSearchParams(location.search).getAll("span").map(parseFloat);
    return edges_s.length === 2 && edges_s.every(Number.isFinite) ? edges_s.sort((one, other) => one - other) : null;
  }

  /** In place, so that Back does not retrace every zoom. */
  writeAddressSoon() {
    const { href } = location;
    clearTimeout(this.#writing);
    this.#writing = setTimeout(() => {
      if (location.href !== href) return;
      const address = new URL(href);
      address.searchParams.delete("span");
      for (const edge_s of this.#roundedView()) address.searchParams.append("span", edge_s);
      history.replaceState(history.state, "", address);
    }, ADDRESS_REST_MS);
  }

  #roundedView() {
    return this.#viewer.view_s.map((edge_s) => Number(edge_s.toFixed(2)));
  }
}
