"""Campaign files and the runs that they ask for. Imports are kept light, since every job needs some."""
