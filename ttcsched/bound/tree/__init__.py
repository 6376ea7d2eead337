"""Branch and bound, which proves by cases what one set of prices cannot."""
