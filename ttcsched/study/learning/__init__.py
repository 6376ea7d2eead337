"""For learned policies: construction as a Gymnasium environment."""
