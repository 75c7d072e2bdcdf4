"""The published route: Bagley's and Rabinowitsch's corrections, and then a fit to the viscosities."""
