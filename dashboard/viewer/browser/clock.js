// Times of the take in words. A night has the time of day beside its seconds, from the settings that the server gives.

const DAY_S = 86400;
const STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const MOST_TICKS = 10;
const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");

/** `finest_s` is the step between the times that have to be told apart. */
export function timeOfDay({ settings }, time_s, finest_s = 1) {
  const { ahead_s, name } = settings.findLast(({ from_s }) => from_s <= time_s) ?? settings[0];
  const tenths = Math.round(10 * (time_s + ahead_s + DAY_S)) % (10 * DAY_S);
  const seconds = finest_s < 60 ? `:${twoDigits((tenths / 10) % 60)}` : "";
  const fraction = finest_s < 1 ? `.${tenths % 10}` : "";
  return `${twoDigits(tenths / 36000)}:${twoDigits((tenths / 600) % 60)}${seconds}${fraction} ${name}`.trim();
}

export function moment(clock, time_s, digits) {
  const seconds = `${time_s.toFixed(digits)} s`;
  return clock ? `${timeOfDay(clock, time_s)} (${seconds})` : seconds;
}

export function stretch(clock, span_s) {
  const seconds = `${span_s.join(" to ")} s`;
  return clock ? `${span_s.map((edge_s) => timeOfDay(clock, edge_s)).join(" to ")} (${seconds})` : seconds;
}

/** The round times of day that are in view: a map from their seconds in the take to their labels. */
export function ticksOf(clock, [start_s, end_s]) {
  const least_s = (end_s - start_s) / MOST_TICKS;
  const step_s = STEPS_S.find((each_s) => each_s >= least_s) ?? DAY_S * Math.ceil(least_s / DAY_S);
  const ticks = new Map();
  clock.settings.forEach(({ from_s, ahead_s }, index) => {
    const stop_s = Math.min(end_s, clock.settings[index + 1]?.from_s ?? Infinity);
    for (let count = Math.ceil((Math.max(start_s, from_s) + ahead_s) / step_s); count * step_s - ahead_s <= stop_s; count++) {
      const time_s = Number((count * step_s - ahead_s).toFixed(3));
      ticks.set(time_s, timeOfDay(clock, time_s, step_s));
    }
  });
  return ticks;
}
