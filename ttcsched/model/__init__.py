"""The problem and the schedule, as plain data."""
