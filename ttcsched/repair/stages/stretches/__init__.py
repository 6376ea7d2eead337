"""The stage `stretches`: annealing whose move solves a stretch of one antenna anew, for requests of both kinds."""
