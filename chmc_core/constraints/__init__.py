"""The constraints G = Σₓ f(x) = ΩΦ that RATTLE keeps, and the estimators of U′(Φ) on their surfaces."""
