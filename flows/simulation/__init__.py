"""Plays a source on a simulated floor, under the running plan and under rules with no plan."""
