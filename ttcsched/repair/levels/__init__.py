"""Solving tiers and preferences in order, each level beneath the floors of those before it."""
