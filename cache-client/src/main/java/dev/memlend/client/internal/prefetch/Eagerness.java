package dev.memlend.client.internal.prefetch;

import dev.memlend.protocol.VolumeKind;

/** How soon, and how far ahead, a volume's files are prefetched. */
public enum Eagerness {
  /** A filer's link is narrow and shared, so bytes that nobody reads cost as much as any. */
  FRUGAL(32 << 20, 0.125, 6, 4, 2),

  /** A bucket is slow for one request and wide for many, so waiting costs more than waste. */
  EAGER(4 << 20, 2, 3, 16, 8);

  final long minFileBytes;

  /** How far to stay ahead of a sequential reader, as a multiple of what it has read. */
  final double windowFactor;

  /** In extents: more than a header takes, with the kernel's readahead. */
  final int minReadOfWeights;

  /** Bounds the waste if readers of a whole file stop: extents filled for each that they read. */
  final int maxLeadFactor;

  final int minExtentsInFlight;

  Eagerness(
      long minFileBytes,
      double windowFactor,
      int minReadOfWeights,
      int maxLeadFactor,
      int minExtentsInFlight) {
    this.minFileBytes = minFileBytes;
    this.windowFactor = windowFactor;
    this.minReadOfWeights = minReadOfWeights;
    this.maxLeadFactor = maxLeadFactor;
    this.minExtentsInFlight = minExtentsInFlight;
  }

  public static Eagerness of(VolumeKind kind) {
    return kind == VolumeKind.OBJECTS ? EAGER : FRUGAL;
  }
}
