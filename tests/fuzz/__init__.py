"""A seeded fuzz run of Wodnik's own parsers. For a longer one: python -m tests.fuzz --help"""
