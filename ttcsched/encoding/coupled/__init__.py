"""The rules that tie all contacts together: the money, and the recorders."""
