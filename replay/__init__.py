"""Everything offline: recordings, simulation, evaluation and studies."""
