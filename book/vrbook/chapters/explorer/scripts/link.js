// A scenario in a page's address: ?viewers=YAW,PITCH,LEVEL,DISTANCE;...&delta=1&bandwidth=150000000
//
// It holds numbers only. Whether they make a scenario is for vrlib to say.

export const MOST_VIEWERS = 8; // with more, a search takes too long in a browser
const VIEWER_KEYS = ["yaw", "pitch", "level", "distance"];
const SETTING_KEYS = ["delta", "transcode_power", "bandwidth", "max_power", "max_efficiency"];

export function linkTo({ viewers, settings }) {
  const people = viewers.map((viewer) => VIEWER_KEYS.map((key) => viewer[key]).join(","));
  const given = SETTING_KEYS.filter((key) => settings[key] !== null);
  const query = [`viewers=${people.join(";")}`, ...given.map((key) => `${key}=${settings[key]}`)];
  // In an address, the plus of 1e+21 would mean a space.
  return new URL(`?${query.join("&").replaceAll("+", "")}`, location.href).href;
}

/** The viewers and settings in a query, or null if it has none. Throws if they cannot be read. */
export function readLink(search) {
  const query = new URLSearchParams(search);
  if (!query.has("viewers")) return null;
  const people = query.get("viewers").split(";");
  if (people.length > MOST_VIEWERS) throw new Error(`it has more than ${MOST_VIEWERS} viewers`);
  const given = SETTING_KEYS.filter((key) => query.has(key));
  return {
    viewers: people.map((text, index) => readViewer(text, `viewer ${index + 1}`)),
    settings: Object.fromEntries(given.map((key) => [key, readNumber(query.get(key), key)])),
  };
}

function readViewer(text, who) {
  const parts = text.split(",");
  if (parts.length !== VIEWER_KEYS.length) throw new Error(`${who} needs ${VIEWER_KEYS.join(", ")}`);
  return Object.fromEntries(VIEWER_KEYS.map((key, at) => [key, readNumber(parts[at], `${who}'s ${key}`)]));
}

function readNumber(text, name) {
  const value = Number(text);
  if (!text.trim() || !Number.isFinite(value)) throw new Error(`${name} is not a number`);
  return value;
}
