"""What a causal graph is: its structure, names and marks. Knows no host, file format or pandas."""
