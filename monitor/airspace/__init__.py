"""Where aircraft are and what they are doing, and so which kinds of alert apply."""
