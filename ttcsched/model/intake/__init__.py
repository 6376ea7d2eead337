"""What is checked, spelt out and doubted when records become a problem."""
