"""A sweep: its plan, its blocks, and the driver that writes them into a cube."""
