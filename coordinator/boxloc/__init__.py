"""Wireless sensors that locate themselves by belief propagation with box particles."""
