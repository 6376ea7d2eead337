"""From orbital elements to windows."""
