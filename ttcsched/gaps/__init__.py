"""Why a schedule falls short of its bound: the gap, split among requests, antennas and decisions."""
