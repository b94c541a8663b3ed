"""The prototype network in float, in int8, tick by tick, and on Lava."""
