"""The real supervisor on a virtual clock and an in-memory network. See docs/validation/simulator.md."""
