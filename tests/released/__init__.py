"""What users of a released claimdep have, frozen by freeze.py, must keep working."""
