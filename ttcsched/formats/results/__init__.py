"""What a run writes and reads back: schedules, results, certificates and other solvers' solutions."""
