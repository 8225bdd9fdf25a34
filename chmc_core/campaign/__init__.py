"""Campaign files and the runs that they ask for. Light: the Snakefile imports this."""
