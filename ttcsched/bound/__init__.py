"""Upper bounds, the prices that prove them, and the independent verifier of those proofs."""
