"""Update rules, extrapolation schemes, the catalogue and the driver."""
