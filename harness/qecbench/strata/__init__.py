"""Rates below the reach of direct sampling, from the errors of one weight at a time."""
