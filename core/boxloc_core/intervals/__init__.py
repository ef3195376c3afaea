"""Interval analysis with outward rounding: every result contains the exact one.

The tests run every undecorated vector that the ITF1788 suite (Nehmeier, Kiesner and Heimlich) has
for these operations. Each result contains the standard's. A bound lies at most 1 float outside it
for + - * /, squares and roots, whose rounding errors are computed exactly, and 3 floats for the
rest. Those trust numpy's functions to within 2 floats, which was tested on x86-64 only.
"""
