"""Optimisers, which run beside the scan and hand it plans that expire."""
