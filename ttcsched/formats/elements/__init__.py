"""Orbits: element sets as TLE and OMM, and ephemerides as OEM, SP3 and STK's."""
