"""Relaxations, and the search for the prices that prove a bound."""
