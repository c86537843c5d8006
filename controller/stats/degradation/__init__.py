"""The fit of measurements that drift towards a threshold. `fit` is the way in."""
