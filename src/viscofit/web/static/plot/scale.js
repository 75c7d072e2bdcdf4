// An axis as a mapping between values and pixels, with round ticks.

import { number } from "../parts.js";

const TRANSFORMS = {
  linear: [(value) => value, (place) => place],
  log: [Math.log10, (place) => 10 ** place],
  // Linear within one unit of zero, and logarithmic beyond.
  symlog: [
    (value) => (Math.abs(value) <= 1 ? value : Math.sign(value) * (1 + Math.log10(Math.abs(value)))),
    (place) => (Math.abs(place) <= 1 ? place : Math.sign(place) * 10 ** (Math.abs(place) - 1)),
  ],
};

// In pixels: a date is wider than a number.
const DATE_GAP = 110;

export class Scale {
  // `limits` are values; without them the axis spans `values`, with a margin. `pixels` are those of its two ends.
  constructor(axis, values, limits, pixels) {
    [this.to, this.from] = TRANSFORMS[axis.scale];
    Object.assign(this, { axis, pixels, length: Math.abs(pixels[1] - pixels[0]) });
    const given = limits?.map(this.to);
    this.range = given?.every(Number.isFinite) && given[0] < given[1] ? given : this.around(values);
  }

  around(values) {
    let [low, high] = [Infinity, -Infinity];
    for (const value of values) {
      const place = value === null ? NaN : this.to(value);
      if (Number.isFinite(place)) [low, high] = [Math.min(low, place), Math.max(high, place)];
    }
    if (low > high) return [0, 1];
    const margin = (high - low) * Math.max(0.03, 14 / this.length) || Math.abs(low) * 0.05 || 0.5;
    return [low - margin, high + margin];
  }

  pixel(value) {
    const [[low, high], [start, end]] = [this.range, this.pixels];
    return value === null ? NaN : start + ((this.to(value) - low) / (high - low)) * (end - start);
  }

  value(pixel) {
    const [[low, high], [start, end]] = [this.range, this.pixels];
    return this.from(low + ((pixel - start) / (end - start)) * (high - low));
  }

  holds(pixel) {
    return pixel >= Math.min(...this.pixels) - 1 && pixel <= Math.max(...this.pixels) + 1;
  }

  // Plotly has logarithmic axes of its own, and gets a symlog axis as a linear one.
  drawn(value) {
    return this.axis.scale === "symlog" && value !== null ? this.to(value) : value;
  }

  // At least `gap` pixels apart.
  ticks(gap) {
    const [low, high] = this.range;
    const most = Math.max(2, this.length / gap);
    const perDecade = most / (high - low);
    let values;
    if (this.axis.scale === "symlog") values = [0, ...[1, 10, 100, 1000].flatMap((size) => [size, -size])];
    else if (this.axis.scale === "log" && high - low > 0.7) values = decades(low, high, perDecade);
    else if (this.axis.first_day) values = roundSteps(low, high, this.length / DATE_GAP).filter(Number.isInteger);
    else values = roundSteps(this.from(low), this.from(high), most);
    return values.filter((value) => this.holds(this.pixel(value)));
  }
}

function decades(low, high, perDecade) {
  const steps = perDecade > 3.6 || high - low < 1.6 ? [1, 2, 5] : [1];
  const stride = Math.ceil(1 / perDecade);
  const values = [];
  for (let power = Math.floor(low / stride) * stride; power <= high; power += stride)
    values.push(...steps.map((step) => Number(`${step}e${power}`)));
  return values;
}

function roundSteps(low, high, most) {
  const rough = (high - low) / most;
  const step = [1, 2, 5, 10]
    .map((size) => size * 10 ** Math.floor(Math.log10(rough)))
    .find((size) => size >= 0.8 * rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(12)),
  );
}

export const dateText = (day, { first_day: first }) =>
  new Date(Date.parse(first) + Math.round(day) * 86400e3).toISOString().slice(0, 10);

export const tickText = (value) => number(value, 9).replace(/^1 × /, "").replace(" × ", "·");

// The power of ten that linear scales with long labels move into their title.
export function commonPower(scales) {
  const size = Math.max(...scales.flatMap(({ range }) => range.map(Math.abs)));
  const long = scales[0].axis.scale === "linear" && (size >= 1e5 || size < 1e-2);
  return long ? 3 * Math.floor(Math.log10(size) / 3) : 0;
}
