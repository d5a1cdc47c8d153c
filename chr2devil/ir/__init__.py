"""The intermediate representation: the one form of a program that every later stage reads."""
