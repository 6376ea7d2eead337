"""The problem for other solvers: as a CP-SAT model, a MIP and a conflict graph."""
