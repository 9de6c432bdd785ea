"""Judges `predictive_heating` on EnergyPlus buildings. See docs/validation/energyplus.md."""
