"""What is asked: the query, and what each variable and fee costs."""
