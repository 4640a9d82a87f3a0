"""Imported by the process from which local workers are forked, so that none has to do this."""

from distributed.versions import get_versions

from monitor.airspace.airports import load_airports
from monitor.airspace.runways import load_runways
from replay.memory import tune_memory

tune_memory()
get_versions()  # It imports the packages whose versions each worker reports.
load_airports()
load_runways()
