"""A study's data, a row a subject. Importing these modules imports pandas."""
