"""What takes passes, or parts of them, from a request before any solver sees a window."""
