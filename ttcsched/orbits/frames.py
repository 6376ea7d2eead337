"""Earth-centred frames and time scales, by ERFA. UT1 is taken as UTC and the pole as fixed, which is good to 0.5 km."""

import re
import warnings

import erfa
import numpy as np

from ttcsched.model.arrays import Array
from ttcsched.orbits.elements import EARTH_RATE_RAD_S, JULIAN_1970

FRAMES = ("EME2000", "GCRF", "ITRF", "MOD", "TEME", "TOD")
_OTHER_NAMES = {"EME2000": "J2000|EME2K", "GCRF": r"ICRF\d?|GCRF\d|GCRS", "ITRF": r"ITRF.?\d*|ITRS|GRC|TDR|ECEF|EFG"}
_AHEAD_OF_TAI_S = {"TAI": 0, "GPS": -19, "BDT": -33, "TT": 32.184, "TDB": 32.184}
TIME_SYSTEMS = ("UTC", "UT1", *_AHEAD_OF_TAI_S)
_TT_AHEAD_DAYS = 69 / 86_400
"""Precession is so slow that the leap seconds do not matter to it."""


def frame_of(name: str) -> str:
    return next((frame for frame, others in _OTHER_NAMES.items() if re.fullmatch(others, name)), name)


def as_utc(times: Array, system: str) -> Array:
    """Seconds since 1970 by the calendar of one time scale, as those of UTC."""
    if system not in _AHEAD_OF_TAI_S:
        return times
    atomic = utc = times - _AHEAD_OF_TAI_S[system]
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # It doubts years that it has not seen.
        for _ in range(2):
            utc = atomic - erfa.dat(*erfa.jd2cal(JULIAN_1970, utc / 86_400))
    return np.asarray(utc)


def earth_fixed(frame: str, times: Array, states: Array) -> Array:
    """Rows of position and velocity, as they are in the frame that turns with the Earth."""
    if frame == "ITRF":
        return states
    day = (JULIAN_1970, times / 86_400)
    tt = (JULIAN_1970, times / 86_400 + _TT_AHEAD_DAYS)
    bias, precession, _, nutation, _ = erfa.pn00b(*tt)[3:]
    of_date = {"GCRF": nutation @ precession @ bias, "EME2000": nutation @ precession, "MOD": nutation}.get(
        frame, np.eye(3)
    )
    rotation = erfa.rz(erfa.gmst82(*day) if frame == "TEME" else erfa.gst00b(*day), of_date)
    position, velocity = (np.einsum("nij,nj->ni", rotation, part) for part in (states[:, :3], states[:, 3:]))
    return np.hstack([position, velocity - np.cross([0, 0, EARTH_RATE_RAD_S], position)])
