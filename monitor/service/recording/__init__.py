"""`--record`: the engine's input, kept for replay."""
