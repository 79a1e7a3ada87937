// The precomputed results, which precomputed.py writes. They come out in the form of live ones.

export class Table {
  #data;

  constructor(data) {
    this.#data = data;
    const distinct = (at) => [...new Set(data.columns.map((column) => column[at]))].sort((a, b) => a - b);
    this.users = data.users;
    this.directions = data.directions.map(([yaw, pitch]) => ({ yaw, pitch }));
    this.stops = { level: data.levels, delta: distinct(1), transcode_power: distinct(2) };
  }

  /** Undefined if the table lacks these viewers, tolerance or power. It looks at nothing else. */
  answer({ viewers, settings }, scheme) {
    const { audiences, columns, numbers } = this.#data;
    const sorted = viewers
      .map((viewer, index) => ({ ...viewer, user: index + 1 }))
      .sort((a, b) => a.yaw - b.yaw || a.pitch - b.pitch || a.level - b.level);
    const [designs, chosen] = audiences[sorted.map(({ yaw, pitch, level }) => [yaw, pitch, level]).join(" ")] ?? [];
    const column = columns.findIndex(
      ([name, delta, power]) => name === scheme && delta === settings.delta && power === settings.transcode_power,
    );
    if (!designs || column < 0) return undefined;
    const [status, values, positions] = designs[chosen[column]];
    if (!values) return { status, error: "No way was found for the radio to carry this case." };
    const results = Object.fromEntries(numbers.map((name, at) => [name, values[at]]));
    const regions = scheme === "unicast" ? this.#windows(sorted) : this.#regions(sorted, positions);
    return { status, ...results, notes: [], regions };
  }

  #partition(sorted) {
    return this.#data.partitions[sorted.map(({ yaw, pitch }) => [yaw, pitch]).join(" ")];
  }

  /** Under unicast, each viewer's whole window is a region. */
  #windows(sorted) {
    return sorted.map(({ user, level }, at) => ({
      tiles: this.#partition(sorted).flatMap(([members, tiles]) => (members.includes(at) ? tiles : [])),
      receivers: [{ user, sent: level, played: level, multicast: "none" }],
    })).sort((a, b) => a.receivers[0].user - b.receivers[0].user);
  }

  #regions(sorted, positions) {
    const { deliveries } = this.#data;
    return this.#partition(sorted).map(([members, tiles], region) => {
      const receivers = deliveries[positions[region]].map(([sent, played, multicast], at) => (
        { user: sorted[members[at]].user, sent, played, multicast }
      ));
      return { tiles, receivers: receivers.sort((a, b) => a.user - b.user) };
    });
  }
}
