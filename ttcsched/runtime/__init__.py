"""Compilation, threads, budgets and memory."""
