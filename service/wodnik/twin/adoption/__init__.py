"""Carry a state over to a later version of its site."""
