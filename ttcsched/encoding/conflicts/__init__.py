"""The nodes and the conflicts of the conflict graph, as arrays. They need no NetworkX, and take little memory."""
