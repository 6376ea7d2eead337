"""The arrays that all solvers share, and the compiled loops over them."""
