// Arithmetic on rising times, and on points: { time_s, value }, with null for a gap.

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** How many of the times lie before `time_s`. */
export function countBefore(times_s, time_s) {
  let [low, high] = [0, times_s.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times_s[middle] < time_s) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the nearest time, or -1 if none is within `reach_s`. */
export function nearest(times_s, time_s, reach_s = Infinity) {
  const after = countBefore(times_s, time_s);
  const distance_s = (index) => Math.abs(times_s[index] - time_s);
  const index = after === times_s.length || distance_s(after - 1) <= distance_s(after) ? after - 1 : after;
  return distance_s(index) <= reach_s ? index : -1;
}

/** The points in view and one on either side. Of many, each column keeps its extremes, so that no peak is lost. */
export function visible({ time_s, value }, [start_s, end_s], columns) {
  const first = Math.max(0, countBefore(time_s, start_s) - 1);
  const stop = Math.min(time_s.length, countBefore(time_s, end_s) + 1);
  const size = Math.max(1, Math.floor((stop - first) / columns));
  const kept = { x: [], y: [] };
  for (let from = first - (first % size); from < stop; from += size) {
    let [low, high] = [from, from];
    for (let index = from; index < Math.min(from + size, stop); index++) {
      if (value[index] === null) continue;
      if (value[low] === null || value[index] < value[low]) low = index;
      if (value[high] === null || value[index] > value[high]) high = index;
    }
    for (const index of low === high ? [low] : [Math.min(low, high), Math.max(low, high)]) {
      kept.x.push(time_s[index]);
      kept.y.push(value[index] ?? NaN);
    }
  }
  return kept;
}
