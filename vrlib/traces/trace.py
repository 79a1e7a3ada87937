"""One viewer's recording."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vrlib.errors import InputError
from vrlib.model.tiles import angles_of

_FASTEST_TURN = 600  # degrees per second; no head keeps this up, but interleaved viewers do


@dataclass(frozen=True, eq=False)
class Trace:
    """Where one viewer looked.

    Attributes:
        name: The file, and the viewer if the file holds several.
        times: Seconds, increasing, shape (n,).
        vectors: Unit vectors (right, up, forward), shape (n, 3).
    """

    name: str
    times: NDArray
    vectors: NDArray

    @classmethod
    def of_samples(cls, name: str, times: NDArray, vectors: NDArray) -> Trace:
        """Sort samples by time, and average the directions of a repeated time."""
        distinct, index = np.unique(times, return_inverse=True)
        summed = np.zeros((len(distinct), 3))
        np.add.at(summed, index, vectors)
        lengths = np.linalg.norm(summed, axis=1, keepdims=True)
        spread = lengths[:, 0] / np.bincount(index) < np.cos(np.radians(15))
        if spread.any():
            raise InputError(
                f"{name}: the samples at {distinct[spread][0]:g} s point far apart. If the file "
                "holds several viewers or videos, name the column 'viewer' or 'video'"
            )
        unit = summed / lengths
        turns = np.degrees(np.arccos(np.clip((unit[1:] * unit[:-1]).sum(1), -1, 1)))
        if len(turns) >= 10 and np.mean(turns > _FASTEST_TURN * np.diff(distinct)) > 0.25:
            raise InputError(
                f"{name}: the head often turns faster than {_FASTEST_TURN} degrees per second. If "
                "the file holds several viewers, name their column 'viewer'; else check the units"
            )
        return cls(name, distinct, unit)

    def direction_at(self, seconds: float) -> tuple[float, float]:
        """Yaw and pitch in degrees, interpolated along the great circle between two samples."""
        if not self.times[0] <= seconds <= self.times[-1]:
            raise InputError(
                f"{self.name}: {seconds:g} s is outside the recording, which runs from "
                f"{self.times[0]:g} to {self.times[-1]:g} s"
            )
        after = int(np.searchsorted(self.times, seconds))
        vector = end = self.vectors[after]
        if self.times[after] > seconds:
            start = self.vectors[after - 1]
            part = (seconds - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
            turn = np.arccos(np.clip(start @ end, -1, 1)) / np.pi
            if turn > 1 - 1e-6:
                raise InputError(f"{self.name}: the samples around {seconds:g} s are opposite")
            vector = (1 - part) * np.sinc((1 - part) * turn) * start
            vector = vector + part * np.sinc(part * turn) * end
        yaw, pitch = angles_of(vector)
        return float(yaw), float(pitch)
