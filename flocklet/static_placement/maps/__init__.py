"""The parts from which every problem draws its map."""
