"""One reader for each kind of file; `detect.py` chooses among them."""
