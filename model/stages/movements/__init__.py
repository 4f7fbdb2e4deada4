"""The stages of Giuberti and Ferrari's windowing and classification, and the motion gate."""
