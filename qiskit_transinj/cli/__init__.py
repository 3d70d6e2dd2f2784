"""The transinj command: argument parsing and printing only."""
