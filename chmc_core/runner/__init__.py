"""What Snakemake's rules run, and how the work that is left is found and shared out among them."""
