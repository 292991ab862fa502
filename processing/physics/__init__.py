"""Time scales, signals, frames and propagation."""
