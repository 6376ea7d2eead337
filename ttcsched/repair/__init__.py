"""Improving a schedule, closing its gap, explaining it and replanning it."""
