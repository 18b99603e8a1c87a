"""From the model to flat arrays and back, on the plant's time grid."""
