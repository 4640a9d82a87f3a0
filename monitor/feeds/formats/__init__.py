"""The byte and text formats that receivers send."""
