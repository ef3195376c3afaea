"""Interval analysis with outward rounding: every result contains the exact one."""
