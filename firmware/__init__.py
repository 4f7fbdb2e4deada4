"""Plain C that does not depend on a model, shipped as package data. Private."""
