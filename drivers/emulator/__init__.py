"""The emulated plant behind a site's points, with faults that can be injected."""
