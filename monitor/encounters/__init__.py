"""Alerts to encounters: one record for each passage of a pair, with how close it came."""
