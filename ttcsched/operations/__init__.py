"""What a planner does with a schedule: explain it, negotiate, and replan."""
