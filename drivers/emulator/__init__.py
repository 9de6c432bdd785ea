"""The emulated plant as devices see it: points wired to components, with faults."""
