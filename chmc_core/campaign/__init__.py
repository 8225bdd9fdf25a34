"""Campaign files and the runs that they ask for. Light: every job imports some of this."""
