"""Run the benchmarks and print Markdown tables: python -m integration_tests.benchmarks [SECTION...]"""

import argparse
from importlib import import_module

SECTIONS = {
    "networks": "real",
    "pairs": "pairs",
    "gain": "plans",
    "plans": "plans",
    "power": "power",
    "textbooks": "power",
    "lists": "searches",
    "fees": "searches",
    "doubts": "doubts",
    "scale": "scale",
    "flow": "flow",
    "regression": "regression",
    "scripts": "drop_in",
    "overhead": "drop_in",
    "reading": "reading",
    "coverage": "simulation",
    "policies": "simulation",
    "recipes": "recipes",
    "edges": "assumptions",
    "sachs": "assumptions",
    "designs": "designs",
    "mediation": "mediation",
    "sequences": "sequences",
    "doubleml": "estimates",
    "cohorts": "estimates",
    "acic": "estimates",
}


def main():
    parser = argparse.ArgumentParser("python -m integration_tests.benchmarks")
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; default: all"
    )
    parser.add_argument("--quick", action="store_true", help="a few small cases, to see that everything runs")
    arguments = parser.parse_args()
    for section in set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {section!r}")
    for section in arguments.sections or SECTIONS:
        getattr(import_module(f"{__package__}.{SECTIONS[section]}"), section)(arguments.quick)


if __name__ == "__main__":
    main()
