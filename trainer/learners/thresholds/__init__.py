"""The threshold classifier of Giuberti and Ferrari."""
