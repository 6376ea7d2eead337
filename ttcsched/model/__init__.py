"""The problem P = (Req, Sce, C, O) and the schedule, as plain data."""
