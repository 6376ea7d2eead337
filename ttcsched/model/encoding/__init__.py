"""The CP-SAT encoding. Its rules have the names of the checker's."""
