"""What should we buy? Service against budget, and the antennas and hours that the prices value most."""
