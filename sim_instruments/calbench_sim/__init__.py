"""The simulated bench: a pyvisa-sim YAML file for each model, and the physics behind them.

It shares no formula with `analysis` and no parser with `drivers`, so that it can catch their mistakes.
"""
