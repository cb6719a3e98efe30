"""Handing the optimal set to the hosts: DoWhy estimands and pgmpy roles."""
