"""The safety report: one HTML page, with its tables beside it."""
