// Numbers as people read them.

const PREFIXES = { "-15": "f", "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G" };

/** With an SI prefix and `digits` significant digits, or as few as it takes: "1.250 µJ", "20 µW". */
export function inUnits(value, unit, digits) {
  if (value === 0) return `0\u00a0${unit}`;
  const rounded = value.toExponential((digits ?? 6) - 1);
  const [mantissa, exponent] = rounded.split("e").map(Number);
  const power = 3 * Math.floor(exponent / 3);
  if (!(power in PREFIXES)) return `${digits ? rounded : Number(rounded)}\u00a0${unit}`;
  const scaled = (mantissa * 10 ** (exponent - power)).toPrecision(digits ?? 6);
  return `${digits ? scaled : Number(scaled)}\u00a0${PREFIXES[power]}${unit}`;
}

export const joules = (value, digits = 4) => inUnits(value, "J", digits);
export const watts = (value) => inUnits(value, "W");
export const degrees = (angle) => `${angle}°`.replace("-", "−");
export const bitsPerHertz = (value) => `${Number(value.toPrecision(4))}\u00a0bit/s/Hz`;

/** A tenth of a percent shows only where it matters: near nothing, and near everything. */
export function percent(share) {
  const isMiddling = share >= 0.1 && (share <= 0.99 || share >= 1);
  return share.toLocaleString("en", { style: "percent", maximumFractionDigits: isMiddling ? 0 : 1 });
}

/** "1", "1 and 2", "1, 2 and 3". */
export const listed = (items) => new Intl.ListFormat("en-GB").format(items.map(String));
