"""Register lists in CSV and xlsx: a vendor's own, and VOLTTRON's."""
