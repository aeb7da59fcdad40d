"""Long sums of positive terms: generating functions that have no cheap formula."""
