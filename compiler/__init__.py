"""Problems, encodings, BQM emission and decoding. Runs no solver. Internal."""
