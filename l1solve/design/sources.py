from contextlib import contextmanager
@contextmanager
def prepare(inputs, options):
    yield inputs
def streams(value):
    return False
