"""An orbit from all that the files have of one object: several element sets, and perhaps an ephemeris."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ttcsched.model.arrays import Array, groups
from ttcsched.orbits.elements import NODE_STEP_S, Clock, Elements, Track, joined_track
from ttcsched.orbits.ephemeris import Ephemeris


@dataclass(frozen=True, eq=False)
class Combined:
    """The ephemeris holds where it reaches. Elsewhere, each of the ``sets`` serves the time nearest to its epoch."""

    name: str
    number: int
    sets: tuple[Elements, ...]
    """In order of their epochs, which differ."""
    ephemeris: Ephemeris | None = None

    @property
    def epoch(self) -> float:
        return self.ephemeris.epoch if self.ephemeris else self.sets[-1].epoch

    @property
    def orbit(self) -> Literal["low", "medium", "high"]:
        return (self.ephemeris or self.sets[-1]).orbit

    @property
    def revolutions_per_day(self) -> float:
        return (self.ephemeris or self.sets[-1]).revolutions_per_day

    def nearest(self, times: Array) -> Array:
        """Return the position in ``sets`` of the one that serves each time."""
        epochs = np.array([each.epoch for each in self.sets])
        return np.asarray(np.searchsorted((epochs[1:] + epochs[:-1]) / 2, times))

    def tracks(self, clock: Clock) -> list[Track]:
        """Return a track for each stretch of the horizon in which some source gives an orbit."""
        nodes = np.zeros((len(clock.times), 6))
        sound = np.zeros(len(clock.times), bool)

        def lay(track: Track, offset: int, last: int) -> None:
            own = np.arange(track.first_s // NODE_STEP_S, min(track.last_s // NODE_STEP_S + 1, last) + 1)
            if track.first_s <= track.last_s:
                nodes[offset + own] = track.nodes[own]
                sound[offset + own] = True

        for nth, served in groups(self.nearest(clock.times)):
            lay(clock.part(served[0], served[-1]).track(self.sets[nth]), served[0], len(served) - 1)
        if self.ephemeris:
            for track in self.ephemeris.tracks(clock):
                lay(track, 0, len(nodes) - 1)
        runs = np.flatnonzero(np.diff(sound, prepend=False, append=False)).reshape(-1, 2).tolist()
        return [
            joined_track(nodes, first * NODE_STEP_S, min((stop - 1) * NODE_STEP_S - 1, clock.length_s))
            for first, stop in runs
            if stop - first > 1
        ] or [Track(nodes, 1, 0, -1)]


Orbit = Elements | Ephemeris | Combined
