// One signal that is too long to send whole: a coarse outline of all of it, and detail of what is in view.

const MOST_ZOOM = 4.5; // The server sends three views' width. Much further in, its columns would show.
const width = ([start_s, end_s]) => end_s - start_s;

export class Signal {
  #whole = null;
  #detail = null;
  #wanted = null;
  #wholeAsked = false;

  /** `fetchView(view_s)` gives a stretch that covers the view. */
  constructor(duration_s, fetchView) {
    Object.assign(this, { duration_s, fetchView });
  }

  /** The best stretch at hand, if any. */
  stretchFor(view_s) {
    return covers(this.#detail, view_s) ? this.#detail : (this.#whole ?? this.#detail);
  }

  isSharp(view_s) {
    const stretch = this.stretchFor(view_s);
    return covers(stretch, view_s) && width(stretch.span_s) <= MOST_ZOOM * width(view_s) && !this.#gainsByZoom(view_s);
  }

  async sharpen(view_s) {
    if (this.isSharp(view_s) || this.#wanted === view_s) return;
    this.#wanted = view_s;
    try {
      const stretch = await this.fetchView(view_s);
      if (width(stretch.span_s) === this.duration_s) this.#whole = stretch;
      if (this.#wanted === view_s) this.#detail = { ...stretch, asked_s: width(view_s) };
    } finally {
      if (this.#wanted === view_s) this.#wanted = null;
    }
  }

  async fetchWhole() {
    if (this.#whole || this.#wholeAsked) return;
    this.#wholeAsked = true;
    this.#whole = await this.fetchView([0, this.duration_s]).finally(() => (this.#wholeAsked = false));
  }

  /** A stretch that was sampled in pieces is asked for again as soon as the view is narrower. */
  #gainsByZoom(view_s) {
    const { sampled, asked_s = this.duration_s } = this.stretchFor(view_s);
    return sampled && width(view_s) < 0.99 * asked_s;
  }
}

function covers(stretch, [start_s, end_s]) {
  return stretch !== null && stretch.span_s[0] <= start_s && end_s <= stretch.span_s[1];
}
