import multiprocessing


def read(path):
    return [int(open(path).read())]


def spawn(instance):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(read, ("k.txt",))
