"""The benchmark suite: families of generated problems, their named instances, and the records."""
