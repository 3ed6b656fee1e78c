"""Find bursts, follow their size, place them, and notice their repair."""
