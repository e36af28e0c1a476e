// One strip of the viewer, drawn by BokehJS. No user's text goes into it.

const BORDERS = { min_border_left: 52, min_border_right: 14, min_border_top: 2, min_border_bottom: 2 };
const AXIS_PX = 20;
const GRID = "#8883";
// Short enough never to widen the border, which would put one strip out of line with the others.
const SHORT_NUMBER = `const size = Math.abs(tick);
  if (size && (size < 1e-3 || size >= 1e6)) return size < 1e-30 ? "0" : tick.toExponential(1);
  return String(Number(tick.toPrecision(size < 1 ? 2 : 6)));`;
const COLUMNS = {
  pictures: ["url", "x", "y", "w", "h"],
  shades: ["left", "right", "colour"],
  bars: ["left", "right", "top", "bottom", "colour"],
  rules: ["x", "colour", "alpha", "dash"],
  lines: ["x", "y", "colour", "width"],
  dots: ["x", "y", "colour", "fill", "marker", "size"],
};

export class Plot {
  #sources = {};
  #view = null;
  #tickers;

  constructor(element, height_px, hasTimeAxis) {
    const range = () => new Bokeh.Range1d({ start: 0, end: 1 });
    const figure = Bokeh.Plotting.figure({
      ...BORDERS,
      height: height_px + AXIS_PX * hasTimeAxis,
      sizing_mode: "stretch_width",
      x_range: range(),
      y_range: range(),
      tools: [],
      toolbar_location: null,
      background_fill_color: null,
      border_fill_color: null,
      outline_line_color: GRID,
    });
    for (const grid of [...figure.xgrid, ...figure.ygrid]) grid.grid_line_color = "#8882";
    for (const axis of [...figure.xaxis, ...figure.yaxis]) {
      axis.setv({ axis_line_color: null, minor_tick_line_color: null, major_tick_line_color: GRID });
      axis.setv({ major_tick_in: 0, major_tick_out: 3, major_label_standoff: 2, major_label_text_font_size: "10px" });
    }
    const [[timeAxis], [valueAxis]] = [figure.xaxis, figure.yaxis];
    timeAxis.setv({ visible: hasTimeAxis, formatter: new Bokeh.CustomJSTickFormatter({ code: "return `${+tick.toFixed(3)} s`" }) });
    timeAxis.ticker.desired_num_ticks = 10;
    this.#tickers = { seconds: timeAxis.ticker, clock: new Bokeh.FixedTicker() };
    valueAxis.formatter = new Bokeh.CustomJSTickFormatter({ code: SHORT_NUMBER });
    valueAxis.ticker.desired_num_ticks = height_px < 60 ? 2 : 3;
    Object.assign(this, { figure, element });
    this.#addGlyphs();
    this.ready = Bokeh.Plotting.show(figure, element).then((view) => (this.#view = view));
  }

  #addGlyphs() {
    const { figure } = this;
    const from = (name, fields) => ({
      source: (this.#sources[name] = new Bokeh.ColumnDataSource({ data: asColumns(name, []) })),
      ...Object.fromEntries(Object.entries(fields).map(([property, field]) => [property, { field }])),
    });
    figure.image_url({ ...from("pictures", { url: "url", x: "x", y: "y", w: "w", h: "h" }), anchor: "top_left" });
    figure.vstrip({ ...from("shades", { x0: "left", x1: "right", fill_color: "colour" }), fill_alpha: 0.2, line_color: null });
    const edges = { left: "left", right: "right", top: "top", bottom: "bottom" };
    figure.quad({ ...from("bars", { ...edges, fill_color: "colour", line_color: "colour" }), fill_alpha: 0.45 });
    figure.vspan({ field: "x" }, from("rules", { line_color: "colour", line_alpha: "alpha", line_dash: "dash" }));
    figure.multi_line({ ...from("lines", { xs: "x", ys: "y", line_color: "colour", line_width: "width" }), line_join: "bevel" });
    figure.scatter(from("dots", { x: "x", y: "y", line_color: "colour", fill_color: "fill", marker: "marker", size: "size" }));
  }

  /** A scene has the ranges `x` and `y`, a list of rows under each name of COLUMNS, and perhaps its own `ticks`. */
  draw(scene, textColour) {
    for (const [name, source] of Object.entries(this.#sources)) {
      if (scene[name].length || source.length) source.data = asColumns(name, scene[name]);
    }
    for (const axis of [...this.figure.xaxis, ...this.figure.yaxis]) axis.major_label_text_color = textColour;
    const [[timeAxis], [timeGrid], [valueAxis], [valueGrid]] = ["xaxis", "xgrid", "yaxis", "ygrid"].map((name) => this.figure[name]);
    if (scene.ticks) this.#tickers.clock.ticks = [...scene.ticks.keys()];
    timeAxis.ticker = timeGrid.ticker = this.#tickers[scene.ticks ? "clock" : "seconds"];
    timeAxis.major_label_overrides = scene.ticks ?? new Map();
    valueAxis.visible = valueGrid.visible = scene.hasScale;
    this.figure.x_range.setv({ start: scene.x[0], end: scene.x[1] });
    this.figure.y_range.setv({ start: scene.y[0], end: scene.y[1] });
  }

  /** Where the data are on the screen. */
  get frame() {
    const { left, width } = this.#view.frame.bbox;
    return { left: this.element.getBoundingClientRect().left + left, width };
  }

  remove() {
    this.ready.then((view) => view.remove());
  }
}

function asColumns(name, rows) {
  return Object.fromEntries(COLUMNS[name].map((column) => [column, rows.map((row) => row[column])]));
}
