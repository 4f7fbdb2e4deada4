"""Boards, cross builds, footprints, flashing, the serial link and emulators. Private."""
