"""Tables, whether in delimited text, JSON records or Parquet."""
