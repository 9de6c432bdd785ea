"""Optimisers, which run beside the scan. The life cycle of their plans is in `controller.scan.planner`."""
