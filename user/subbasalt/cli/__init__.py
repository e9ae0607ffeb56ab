"""What the mains share: from RSF files to values in km and s, and back.

files reads gathers and panels, sections reads models and horizons, and outputs writes results and logs. headerkeys and
sidefiles hold what a header says beyond its axes. launch starts a program.
"""
