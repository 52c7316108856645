"""Experiments that compare solvers and rescheduling policies."""
