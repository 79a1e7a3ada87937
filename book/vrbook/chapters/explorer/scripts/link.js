// A page's state in its address: ?transcode_power=0.00002&viewers=YAW,PITCH,LEVEL,DISTANCE;...&delta=1
//
// A link holds numbers only. A state has `settings`, and a list of viewers or of directions.
// A page's format has:
//   keys     in the order of the link. The last should be one digit, so that any cut loses a key.
//   list     the key that holds the list, the `noun` for one item, its `fields`, and how many it takes
//   ranges   for any key or field, besides those below
import { listed } from "./units.js";

export const between = (least, most) => ({ words: `from ${least} to ${most}`, has: (value) => least <= value && value <= most });
export const whole = (least, most = Infinity) => ({
  words: `a whole number from ${least}${most < Infinity ? ` to ${most}` : ""}`,
  has: (value) => Number.isInteger(value) && between(least, most).has(value),
});
const POSITIVE = { words: "above 0", has: (value) => value > 0 };

// These spare a reader the download for a plain mistake. The last word is vrlib's.
const RANGES = {
  pitch: between(-90, 90),
  distance: POSITIVE,
  delta: whole(0),
  transcode_power: { words: "0 or more", has: (value) => value >= 0 },
  bandwidth: POSITIVE,
  path_loss: POSITIVE,
  max_power: POSITIVE,
  max_efficiency: POSITIVE,
};

/** A setting that is null, such as a limit that is not set, is left out. */
export function queryOf(state, { keys, list }) {
  const items = state[list.key].map((item) => list.fields.map((field) => item[field]).join(","));
  const values = { ...state.settings, [list.key]: items.join(";") };
  const pairs = keys.filter((key) => values[key] !== null).map((key) => `${key}=${values[key]}`);
  return `?${pairs.join("&").replaceAll("+", "")}`; // in an address, the plus of 1e+21 would mean a space
}

/** The `state` in a query, with `defaults` for the rest, and `remarks` on it. Throws if it cannot be read. */
export function readQuery(query, format, defaults) {
  const { keys, list } = format;
  const ranges = { ...RANGES, ...format.ranges };
  const state = { ...defaults, settings: { ...defaults.settings } };
  const given = keys.filter((key) => query.has(key));
  for (const key of given) {
    if (key === list.key) state[key] = readList(query.get(key), list, ranges);
    else state.settings[key] = readNumber(query.get(key), key, ranges[key]);
  }
  const unknown = [...new Set(query.keys())].filter((key) => !keys.includes(key)).map((key) => `“${key.slice(0, 40)}”`);
  const missing = keys.filter((key) => !query.has(key) && defaults.settings[key] !== null);
  const remarks = [];
  if (unknown.length) remarks.push(`This page ignores ${listed(unknown)} in the link. It knows ${listed(keys)}.`);
  if (given.length && missing.length) remarks.push(`The link lacks ${listed(missing)}, so it may have been cut short. Check the values below.`);
  return { state, remarks };
}

function readList(text, { key, noun, fields, count }, ranges) {
  const items = text.split(";");
  if (!count.has(items.length)) throw new Error(`it has ${items.length} ${key}, and needs ${count.words}`);
  return items.map((item, index) => {
    const [who, parts] = [`${noun} ${index + 1}`, item.split(",")];
    if (parts.length !== fields.length) throw new Error(`${who} needs ${listed(fields)}`);
    return Object.fromEntries(fields.map((field, at) => [field, readNumber(parts[at], `${who}'s ${field}`, ranges[field])]));
  });
}

function readNumber(text, name, range) {
  const value = Number(text);
  if (!text.trim() || !Number.isFinite(value)) throw new Error(`${name} is not a number`);
  if (range && !range.has(value)) throw new Error(`${name} is ${value}, and must be ${range.words}`);
  return value;
}
