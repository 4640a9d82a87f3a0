"""The player: one run of the engine, kept so that the page can show any moment of it."""
