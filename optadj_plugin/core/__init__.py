"""From a graph and a query to an adjustment set. Knows no host, no file format and no pandas."""
