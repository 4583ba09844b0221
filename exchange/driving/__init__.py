"""Driving the exchange from a program: a state that is stepped in place, views of it, and reruns of a day."""
