"""Tables of aircraft states or frames, whether in delimited text, JSON records or Parquet."""
