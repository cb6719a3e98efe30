"""Files: graphs, price lists, and the text and tables that they share."""
