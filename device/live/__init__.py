"""What a running node or sketch reports: samples to record, and labels to follow."""
