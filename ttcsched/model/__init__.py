"""The problem P = (Req, Sce, C, O), its candidates, its two encodings and the checker."""
