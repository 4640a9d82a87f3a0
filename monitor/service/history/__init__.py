"""The data folder and its database: what happened, kept on disk."""
