"""Side rows and recorders: the limits that the relaxation prices beside the antennas and the satellites."""
