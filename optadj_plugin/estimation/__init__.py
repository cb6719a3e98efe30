"""After the data: effects and policy values."""
