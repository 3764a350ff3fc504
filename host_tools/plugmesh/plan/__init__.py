"""Deciding what a fleet's target should be. docs/planning.md is the manual.

Powers are in kilowatts here, as in the papers and in the files that planners exchange.
"""
