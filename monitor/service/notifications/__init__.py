"""`--notify`: messages about encounters, for a phone or a chat."""
