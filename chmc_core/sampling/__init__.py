"""RATTLE, the accept/reject step, tuning, and the Markov chain that joins them."""
