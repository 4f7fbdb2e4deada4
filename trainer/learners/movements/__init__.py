"""Learning both forms of Giuberti and Ferrari's windowing and classification, and the gate."""
