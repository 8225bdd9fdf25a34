"""The surfaces G = Σₓ f(x) = ΩΦ, and the estimators of U′(Φ) on them."""
