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

  answer({ viewers, settings }, scheme) {
    const { audiences, columns, numbers } = this.#data;
    const sorted = viewers
      .map((viewer, index) => ({ ...viewer, user: index + 1 }))
      .sort((a, b) => a.yaw - b.yaw || a.pitch - b.pitch || a.level - b.level);
    const [designs, chosen] = audiences[sorted.map(({ yaw, pitch, level }) => [yaw, pitch, level]).join(" ")];
    const column = columns.findIndex(
      ([name, delta, power]) => name === scheme && delta === settings.delta && power === settings.transcode_power,
    );
    const [status, values, positions] = designs[chosen[column]];
    if (!values) return { status, error: "No way was found for the radio to carry this case." };
    const results = Object.fromEntries(numbers.map((name, at) => [name, values[at]]));
    return { status, ...results, notes: [], regions: this.#regions(sorted, positions) };
  }

  #regions(sorted, positions) {
    const { partitions, deliveries } = this.#data;
    const partition = partitions[sorted.map(({ yaw, pitch }) => [yaw, pitch]).join(" ")];
    return partition.map(([members, tiles], region) => {
      const receivers = deliveries[positions[region]].map(([sent, played, multicast], at) => (
        { user: sorted[members[at]].user, sent, played, multicast }
      ));
      return { tiles, receivers: receivers.sort((a, b) => a.user - b.user) };
    });
  }
}
