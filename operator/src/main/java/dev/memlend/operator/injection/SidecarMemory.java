package dev.memlend.operator.injection;

/**
 * How much memory a sidecar needs, and how much of that is Java heap.
 *
 * @param volumes how many it serves
 * @param caches one for the volumes that use the label's claim, and one for each other volume
 */
record SidecarMemory(int volumes, int caches) {
  private static final long MEBIBYTE = 1 << 20;

  /** A busy sidecar peaks near 160 MiB above its local cache, while the JIT compiles. */
  private static final long OVERHEAD_BYTES = 224 * MEBIBYTE;

  /** For hundreds of calls at once, with their threads and buffers. It is the first to be cut. */
  private static final long HEADROOM_BYTES = 64 * MEBIBYTE;

  /** A ceiling, which it nears only with tens of thousands of open files. */
  private static final long HEAP_BYTES = 128 * MEBIBYTE;

  /** The local cache's index may take a fifth of the heap, and has 150 bytes for each 64 KiB. */
  private static final int CACHE_BYTES_PER_HEAP_BYTE = 80;

  /** The figures above have room for so many. */
  private static final int USUAL_VOLUMES = 4;

  private static final long HEAP_BYTES_PER_VOLUME = 2 * MEBIBYTE;

  /** Its heap, threads and request buffers. */
  private static final long BYTES_PER_VOLUME = 4 * MEBIBYTE;

  private static final long HEAP_BYTES_PER_CACHE = 8 * MEBIBYTE;

  /** Its heap, connections, and buffers for puts and readahead. */
  private static final long BYTES_PER_CACHE = 32 * MEBIBYTE;

  SidecarMemory(int volumes) {
    this(volumes, 1);
  }

  long totalBytes(long localCacheBytes) {
    return fixedBytes() + HEADROOM_BYTES + localCacheBytes + indexBytes(localCacheBytes);
  }

  long heapMebibytes(long localCacheBytes) {
    return (HEAP_BYTES
            + furtherVolumes() * HEAP_BYTES_PER_VOLUME
            + (caches - 1) * HEAP_BYTES_PER_CACHE
            + indexBytes(localCacheBytes))
        / MEBIBYTE;
  }

  /** In whole mebibytes, with no headroom. It is not positive if none fits. */
  long largestCacheWithin(long totalBytes) {
    long room = Math.floorDiv(totalBytes - fixedBytes(), MEBIBYTE);
    return (room - (room + 1) / (CACHE_BYTES_PER_HEAP_BYTE + 1)) * MEBIBYTE;
  }

  private int furtherVolumes() {
    return Math.max(0, volumes - USUAL_VOLUMES);
  }

  private long fixedBytes() {
    return OVERHEAD_BYTES + furtherVolumes() * BYTES_PER_VOLUME + (caches - 1) * BYTES_PER_CACHE;
  }

  private static long indexBytes(long localCacheBytes) {
    return localCacheBytes / CACHE_BYTES_PER_HEAP_BYTE / MEBIBYTE * MEBIBYTE;
  }
}
