"""``python -m optadj_plugin`` is the ``optadj`` command."""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
