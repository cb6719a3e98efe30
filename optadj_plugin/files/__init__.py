"""Readers for graph files and price lists."""
