"""From the histories of runs to labelled results with errors. Nothing here imports a kernel."""
