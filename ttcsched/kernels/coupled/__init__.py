"""What ties all contacts together, as arrays: the money, and the recorders."""
