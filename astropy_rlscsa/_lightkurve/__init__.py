"""The door from lightkurve's light curves and pixels."""
