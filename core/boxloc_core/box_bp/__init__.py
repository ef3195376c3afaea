"""Belief propagation with box particles (Haj Chhadé et al. 2014)."""
