"""One evaluator for each kind of number. A node writes its formula once, against ``Arithmetic``."""
