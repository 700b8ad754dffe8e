"""The programs of a pod, for Loader.java.

Each line of input is a JSON list: the name of a job, and its arguments. The answer is the number
of bytes that the job wrote or read.
"""

import itertools
import json
import os
import random
import sys
import traceback
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save_file

MIB = 1 << 20
ROW_BYTES = 4096
ROW_WORDS = ROW_BYTES // 8
EMBEDDING_BYTES = 32 * MIB
LAYER = {
    "input_layernorm": ROW_BYTES,
    "self_attn.q_proj": 8 * MIB,
    "self_attn.k_proj": 2 * MIB,
    "self_attn.v_proj": 2 * MIB,
    "self_attn.o_proj": 8 * MIB,
    "post_attention_layernorm": ROW_BYTES,
    "mlp.gate_proj": 22 * MIB,
    "mlp.up_proj": 22 * MIB,
    "mlp.down_proj": 22 * MIB,
}
COLUMNS = 16
ROW_GROUPS = 8
DATABASE_PAGE_BYTES = 8192
CACHE_PAGE_BYTES = 65536


def words(name, size, step=1):
    """Every step-th word of the content that goes with a name. No two words are alike."""
    first = zlib.crc32(name.encode()) << 30
    content = np.arange(first, first + size // 8, step, dtype=np.uint64)
    content *= np.uint64(0x9E3779B97F4A7C15)
    return content


def tensor_sizes():
    yield "model.embed_tokens.weight", EMBEDDING_BYTES
    for layer in itertools.count():
        for part, size in LAYER.items():
            yield f"model.layers.{layer}.{part}.weight", size


def write_model(paths, mebibytes):
    """Each shard gets an equal share in matrices, and the norms that lie between them."""
    sizes = tensor_sizes()
    for path in paths:
        tensors = {}
        room = mebibytes * MIB // len(paths)
        while room:
            name, size = next(sizes)
            if size > ROW_BYTES:
                size = min(size, room)
                room -= size
            tensors[name] = words(name, size).view(np.float16).reshape(-1, ROW_BYTES // 2)
        save_file(tensors, path)
    return sum(map(os.path.getsize, paths))


def load_model(paths, workers, seed):
    """Gets every tensor once, in a random order, and checks a word of each 4 KiB.

    get_tensor holds the GIL while it copies from the mapping, so threads would fault one at a time.
    The workers are forked instead, once the files are open. Like threads, they then share each
    file's pages and readahead state.
    """
    shards = [safe_open(path, framework="numpy") for path in paths]
    tensors = [(shard, name) for shard in shards for name in shard.keys()]
    random.Random(seed).shuffle(tensors)
    queue, feed = os.pipe()
    os.write(feed, np.arange(len(tensors), dtype="<u4").tobytes())
    os.close(feed)

    def work():
        while number := os.read(queue, 4):
            check(*tensors[int.from_bytes(number, "little")])

    for child in [fork(work) for _ in range(workers)]:
        if os.waitpid(child, 0)[1] != 0:
            sys.exit("a worker failed")
    os.close(queue)
    return sum(map(os.path.getsize, paths))


def check(shard, name):
    tensor = shard.get_tensor(name)
    sample = tensor.reshape(-1).view(np.uint64)[::ROW_WORDS]
    if not np.array_equal(sample, words(name, tensor.nbytes, ROW_WORDS)):
        raise ValueError(f"{name} has wrong bytes")


def fork(work):
    if child := os.fork():
        return child
    try:
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def read_headers(paths):
    for path in paths:
        with safe_open(path, framework="numpy") as shard:
            assert shard.keys()
    return 0


def read_in_order(paths):
    buffer = bytearray(MIB)
    total = 0
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            while count := file.readinto(buffer):
                total += count
    return total


def drop_page_cache(paths):
    for path in paths:
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return 0


def write_plain(paths, mebibytes):
    [path] = paths
    words(os.path.basename(path), mebibytes * MIB).tofile(path)
    return mebibytes * MIB


def read_database_pages(paths, threads, count):
    """Reads the same random pages each time. Returns their bytes rounded out to a cache's pages."""
    [path] = paths
    pages = random.Random(1).sample(range(os.path.getsize(path) // DATABASE_PAGE_BYTES), count)
    with open(path, "rb") as file, ThreadPoolExecutor(threads) as pool:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)

        def read(page):
            return len(os.pread(file.fileno(), DATABASE_PAGE_BYTES, page * DATABASE_PAGE_BYTES))

        assert sum(pool.map(read, pages)) == count * DATABASE_PAGE_BYTES
    return len({page * DATABASE_PAGE_BYTES // CACHE_PAGE_BYTES for page in pages}) * CACHE_PAGE_BYTES


def write_parquet(paths, mebibytes):
    # Imported only here and below, as it starts threads, which a process that forks must not have.
    import pyarrow.parquet

    [path] = paths
    names = [f"c{column}" for column in range(COLUMNS)]
    table = pyarrow.table({name: words(name, mebibytes * MIB // COLUMNS) for name in names})
    pyarrow.parquet.write_table(
        table, path, row_group_size=len(table) // ROW_GROUPS, use_dictionary=False
    )
    return os.path.getsize(path)


def read_columns(paths, names):
    import pyarrow.parquet

    [path] = paths
    table = pyarrow.parquet.read_table(path, columns=names)
    for name in names:
        if not np.array_equal(table[name].to_numpy(), words(name, 8 * len(table))):
            raise ValueError(f"{name} has wrong bytes")
    return table.nbytes


if __name__ == "__main__":
    print(0, flush=True)
    for line in sys.stdin:
        job, *arguments = json.loads(line)
        print(globals()[job](*arguments), flush=True)
