"""Timings of l1solve beside its peers. Run: python -m benchmarks --help"""
