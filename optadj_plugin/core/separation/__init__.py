"""The back-door graph, its open paths, and its cheapest separator as a minimum cut."""
