"""Figures, tables and the report, made from the scans' datasets alone."""
