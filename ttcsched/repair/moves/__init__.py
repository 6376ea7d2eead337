"""The kinds of move that the annealer can make."""
