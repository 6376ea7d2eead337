"""What decides between schedules of one value, once the search has ended."""
