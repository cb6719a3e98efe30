"""The ``optadj`` command. It imports neither host."""
